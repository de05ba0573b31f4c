// The entry points that each instruction set's build provides.
#pragma once

#include <perilune/batch.hpp>

#include "workers.hpp"

namespace perilune::detail {

// Each is defined once for each level, by the build of its source file for that level.
template <SimdLevel Level>
void lambert_kernel(const LambertBatch& batch, Range range);
template <SimdLevel Level>
void intercept_kernel(const InterceptBatch& batch, Worker& worker);
template <SimdLevel Level>
void propagation_kernel(const PropagationBatch& batch, Worker& worker);

}  // namespace perilune::detail

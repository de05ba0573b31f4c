#include "common.hpp"

namespace perilune::bindings {

SimdLevel& simd_level() {
    static SimdLevel level = widest_simd_level();
    return level;
}

}  // namespace perilune::bindings

PYBIND11_MODULE(_core, module) {
    using namespace perilune;
    module.def("simd_level", [] { return name_of(bindings::simd_level()); });
    module.def("choose_simd_level", [] { bindings::simd_level() = default_simd_level(); });
    bindings::bind_models(module);
    bindings::bind_conics(module);
    bindings::bind_low_thrust(module);
    bindings::bind_one_lambert(module);
    bindings::bind_powered(module);
    bindings::bind_propagation(module);
    bindings::bind_shooting(module);
    bindings::bind_user_dynamics(module);
}

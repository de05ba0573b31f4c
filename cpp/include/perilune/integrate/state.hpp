// States, and the arithmetic that steppers do on them.
//
// A state is a std::array or a std::vector of one number type: double, a pack of lanes, or
// Sensitive. Time is always the plain type under it.
#pragma once

#include <array>
#include <cstddef>
#include <perilune/dual.hpp>
#include <perilune/integrate/types.hpp>
#include <type_traits>
#include <vector>

namespace perilune {
inline namespace PERILUNE_TARGET {

template <class State>
using TimeOf = std::remove_cvref_t<decltype(value_of(std::declval<State>()[0]))>;

/// A state of the same length as `like`, in another number type, with no values yet.
template <class Number, class Old, std::size_t N>
PERILUNE_INLINE std::array<Number, N> blank(const std::array<Old, N>& /*like*/) {
    std::array<Number, N> state;
    return state;
}
template <class Number, class Old>
std::vector<Number> blank(const std::vector<Old>& like) {
    return std::vector<Number>(like.size());
}

template <class Number, class State>
using StateOf = decltype(blank<Number>(std::declval<State>()));

template <std::size_t N, class State>
std::array<State, N> copies(const State& state) {
    std::array<State, N> all;
    for (State& one : all) one = state;
    return all;
}

/// Calls `visit(i)` for each component; unrolled, so that short states stay in registers.
template <class Number, std::size_t N, class Visit>
PERILUNE_INLINE void each(const std::array<Number, N>& /*state*/, Visit visit) {
#pragma GCC unroll 8
    for (std::size_t i = 0; i < N; ++i) visit(i);
}
template <class Number, class Visit>
void each(const std::vector<Number>& state, Visit visit) {
    for (std::size_t i = 0; i < state.size(); ++i) visit(i);
}

PERILUNE_INLINE double atol_of(const IntegrationOptions& options, std::size_t i) {
    return options.atol_each != nullptr ? options.atol_each[i] : options.atol;
}

/// (error / tolerance)^2 for one component, which goes from `before` to `after` in the step.
template <class T>
PERILUNE_INLINE T excess(const T& error, const T& before, const T& after, double atol,
                         double rtol) {
    const T ratio = error * rough_reciprocal(atol + rtol * max_abs(before, after));
    return ratio * ratio;
}

/// The transition matrix is held to the tolerance too: it can grow where the state stands still.
/// An entry is measured against the root mean square of its row, so that zeros do not set the step.
PERILUNE_INLINE double excess(const Sensitive& error, const Sensitive& before,
                              const Sensitive& after, double atol, double rtol) {
    const auto errors = error.slope * error.slope;
    const auto sizes = after.slope * after.slope;
    double row_error = 0;
    double row_size = 0;
    for (int j = 0; j < 6; ++j) {
        row_error += lane(errors, j);
        row_size += lane(sizes, j);
    }
    return excess(error.value, before.value, after.value, atol, rtol) +
           row_error / (atol * atol + rtol * rtol * row_size);
}

/// The mean square of error / tolerance. A step is accepted where this is at most 1.
template <class State>
PERILUNE_INLINE TimeOf<State> mean_excess(const State& error, const State& before,
                                          const State& after, const IntegrationOptions& options) {
    TimeOf<State> sum = 0.0;
    each(error, [&](std::size_t i) PERILUNE_LAMBDA {
        sum = sum + excess(error[i], before[i], after[i], atol_of(options, i), options.rtol);
    });
    return sum * (1.0 / static_cast<double>(error.size()));
}

PERILUNE_INLINE bool succeeded(const Ending& ending) {
    return ending.status == IntegrationStatus::ok || ending.status == IntegrationStatus::event;
}

/// One step, as the driver and a stepper pass it between them.
template <class State>
struct Step {
    TimeOf<State> t, h;
    State y0, f0;  // The state and its rates at t.
    State y1, f1;  // The same at t + h.
};

}  // namespace PERILUNE_TARGET
}  // namespace perilune

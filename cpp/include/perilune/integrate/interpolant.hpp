// Dense output: the state over one step, as a polynomial in the fraction s of the step.
#pragma once

#include <perilune/integrate/state.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

/// Newton's form, c0 + (s - z0)(c1 + (s - z1)(c2 + ...)), which every stepper's output fits.
template <class State>
struct Interpolant {
    static constexpr std::size_t max_terms = 25;

    std::array<State, max_terms> c;
    std::array<double, max_terms> z{};
    int terms = 0;

    explicit Interpolant(const State& like) {
        if constexpr (!std::is_trivially_copyable_v<State>) c.fill(like);
    }

    [[nodiscard]] PERILUNE_INLINE State operator()(double s) const {
        State y = c[terms - 1];
        for (int k = terms - 2; k >= 0; --k) {
            each(y, [&](std::size_t i) PERILUNE_LAMBDA { y[i] = y[i] * (s - z[k]) + c[k][i]; });
        }
        return y;
    }

    /// Takes the plain values of one lane of `source`.
    template <class Wide>
    void take_lane(const Interpolant<Wide>& source, int l) {
        terms = source.terms;
        for (int k = 0; k < terms; ++k) {
            z[k] = source.z[k];
            each(c[k], [&](std::size_t i) { c[k][i] = lane(value_of(source.c[k][i]), l); });
        }
    }
};

}  // namespace PERILUNE_TARGET
}  // namespace perilune

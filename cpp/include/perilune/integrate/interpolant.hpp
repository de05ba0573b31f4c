// Dense output: the state over one step, as a polynomial in the fraction s of the step.
#pragma once

#include <perilune/integrate/state.hpp>
#include <perilune/vec3.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

/// Newton's form, c0 + (s - z0)(c1 + (s - z1)(c2 + ...)), which every stepper's output fits.
template <class State>
struct Interpolant {
    using T = TimeOf<State>;
    static constexpr std::size_t max_terms = 26;

    std::array<State, max_terms> c;
    std::array<double, max_terms> z{};
    int terms = 0;

    explicit Interpolant(const State& like) {
        if constexpr (!std::is_trivially_copyable_v<State>) c.fill(like);
    }

    [[nodiscard]] PERILUNE_INLINE State operator()(double s) const {
        return horner(blank<typename State::value_type>(c[0]), s,
                      [](const State& term, std::size_t i) PERILUNE_LAMBDA { return term[i]; });
    }

    /// The plain values of one lane.
    [[nodiscard]] PERILUNE_INLINE StateOf<double, State> in_lane(int l, double s) const {
        return horner(blank<double>(c[0]), s,
                      [l](const State& term, std::size_t i)
                          PERILUNE_LAMBDA { return lane(value_of(term[i]), l); });
    }

    /// The plain values of three components from `first`, with each lane at its own fraction.
    [[nodiscard]] PERILUNE_INLINE Vec3<T> vector(std::size_t first, const T& s) const {
        return position_of(horner(std::array<T, 3>{}, s,
                                  [first](const State& term, std::size_t i)
                                      PERILUNE_LAMBDA { return value_of(term[first + i]) * 1.0; }));
    }

  private:
    template <class Result, class Fraction, class Pick>
    PERILUNE_INLINE Result horner(Result y, const Fraction& s, Pick pick) const {
        each(y, [&](std::size_t i) PERILUNE_LAMBDA { y[i] = pick(c[terms - 1], i); });
        for (int k = terms - 2; k >= 0; --k) {
            const Fraction factor = s - z[k];
            each(y, [&](std::size_t i) PERILUNE_LAMBDA { y[i] = y[i] * factor + pick(c[k], i); });
        }
        return y;
    }
};

}  // namespace PERILUNE_TARGET
}  // namespace perilune

// Shanks' ten-stage formula RK8(10) (NASA TN D-2920). Despite the name its formal order is 7.
//
// It has no error estimate and no dense output of its own. The error comes from step doubling, and
// the dense output from a Hermite polynomial through quarter steps.
#pragma once

#include <perilune/integrate/interpolant.hpp>
#include <perilune/integrate/runge_kutta.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

/// The last row holds the weights.
inline constexpr std::array<TableauRow, 11> shanks_tableau{{
    {},
    {4.0 / 27, {4}, 27},
    {2.0 / 9, {1, 3}, 18},
    {1.0 / 3, {1, 0, 3}, 12},
    {1.0 / 2, {1, 0, 0, 3}, 8},
    {2.0 / 3, {13, 0, -27, 42, 8}, 54},
    {1.0 / 6, {389, 0, -54, 966, -824, 243}, 4320},
    {1.0, {-231, 0, 81, -1164, 656, -122, 800}, 20},
    {5.0 / 6, {-127, 0, 18, -678, 456, -9, 576, 4}, 288},
    {1.0, {1481, 0, -81, 7104, -3376, 72, -5040, -60, 720}, 820},
    {1.0, {41, 0, 0, 27, 272, 27, 216, 0, 216, 41}, 840},
}};

template <class State>
class Rk8_10 {
  public:
    using T = TimeOf<State>;
    static constexpr int error_order = 8;

    Rk8_10(const State& like, const IntegrationOptions& options)
        : k_(copies<11>(like)), options_(options) {}

    template <class Dynamics>
    T attempt(Dynamics& dynamics, Step<State>& step) {
        advance(dynamics, step.t, step.h, step.y0, step.f0, step.y1, step.f1);
        if (options_.step > 0) return 0.0;

        State error = step.y1;
        State middle = step.y0;
        const T half = 0.5 * step.h;
        advance(dynamics, step.t, half, step.y0, step.f0, middle, step.f1);
        advance(dynamics, step.t + half, half, middle, step.f1, step.y1, step.f1);
        // Richardson's divisor would be 2^7 - 1. It holds only for steps far shorter than those
        // taken here, so a quarter of it is used.
        each(error, [&](std::size_t i) { error[i] = (step.y1[i] - error[i]) * (1.0 / 32); });
        return mean_excess(error, step.y0, step.y1, options_);
    }

    template <class Dynamics>
    void interpolate(Dynamics& dynamics, const Step<State>& step, Interpolant<State>& out) {
        out.terms = 10;
        auto& c = out.c;
        c[0] = step.y0;
        c[1] = step.f0;
        for (int k = 0; k < 6; k += 2) {
            advance(dynamics, step.t + (k / 8.0) * step.h, 0.25 * step.h, c[k], c[k + 1], c[k + 2],
                    c[k + 3]);
        }
        c[8] = step.y1;
        c[9] = step.f1;
        // Divided differences, with each node taken twice.
        for (int k = 0; k < 10; ++k) out.z[k] = (k - k % 2) / 8.0;
        for (int k = 9; k > 0; k -= 2) {
            each(c[k], [&](std::size_t i) {
                c[k][i] = c[k][i] * step.h;
                if (k > 1) c[k - 1][i] = (c[k - 1][i] - c[k - 3][i]) * 4.0;
            });
        }
        for (int order = 2; order < 10; ++order) {
            for (int k = 9; k >= order; --k) {
                const double inverse = 1 / (out.z[k] - out.z[k - order]);
                each(c[k], [&](std::size_t i) { c[k][i] = (c[k][i] - c[k - 1][i]) * inverse; });
            }
        }
    }

  private:
    template <class Dynamics>
    void advance(Dynamics& dynamics, const T& t, const T& h, const State& y0, const State& f0,
                 State& y1, State& f1) {
        k_[0] = f0;
        run_stages(dynamics, shanks_tableau.data(), 1, 10, t, h, y0, k_.data(), y1);
        f1 = k_[10];
    }

    std::array<State, 11> k_;
    IntegrationOptions options_;
};

}  // namespace PERILUNE_TARGET
}  // namespace perilune

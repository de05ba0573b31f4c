// Dormand and Prince's eighth-order pair with seventh-order dense output
// (Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I).
#pragma once

#include <perilune/integrate/dop853_tableau.hpp>
#include <perilune/integrate/interpolant.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

template <class State>
class Dop853 {
  public:
    using T = TimeOf<State>;
    /// The error estimate is proportional to this power of the step.
    static constexpr int error_order = 8;

    Dop853(const State& like, const IntegrationOptions& options)
        : k_(copies<16>(like)), options_(options) {}

    /// Fills y1 and f1, and returns the square of error / tolerance.
    template <class Dynamics>
    T attempt(Dynamics& dynamics, Step<State>& step) {
        k_[0] = step.f0;
        run_stages(dynamics, dop853::stages.data(), 1, 12, step.t, step.h, step.y0, k_.data(),
                   step.y1);
        step.f1 = k_[12];
        const T fifth = mean_excess(weighted_sum(dop853::fifth_order_error, k_.data()), step.y0,
                                    step.y1, options_);
        const T third = mean_excess(weighted_sum(dop853::third_order_error, k_.data()), step.y0,
                                    step.y1, options_);
        return step.h * step.h * fifth * (fifth * rough_reciprocal(fifth + 0.01 * third + 1e-300));
    }

    /// The dense output of the last attempt. It costs three more stages.
    template <class Dynamics>
    void interpolate(Dynamics& dynamics, const Step<State>& step, Interpolant<State>& out) {
        run_stages(dynamics, dop853::stages.data(), 13, 15, step.t, step.h, step.y0, k_.data(),
                   out.c[0]);
        // Hairer nests the factors s and (1 - s). Here they are s and (s - 1), so signs alternate.
        out.terms = 8;
        for (int k = 0; k < 8; ++k) out.z[k] = k % 2;
        each(step.y0, [&](std::size_t i) {
            const auto change = step.y1[i] - step.y0[i];
            out.c[0][i] = step.y0[i];
            out.c[1][i] = change;
            out.c[2][i] = change - step.f0[i] * step.h;
            out.c[3][i] = (step.f0[i] + step.f1[i]) * step.h - 2.0 * change;
        });
        for (int k = 0; k < 4; ++k) {
            const State sum = weighted_sum(dop853::dense[k], k_.data());
            const T factor = k < 2 ? step.h : -step.h;
            each(sum, [&](std::size_t i) { out.c[4 + k][i] = sum[i] * factor; });
        }
    }

  private:
    std::array<State, 16> k_;
    IntegrationOptions options_;
};

}  // namespace PERILUNE_TARGET
}  // namespace perilune

// Shampine and Reichelt's L-stable Rosenbrock pair of orders 2 and 3 (MATLAB's ode23s).
#pragma once

#include <numbers>
#include <perilune/integrate/interpolant.hpp>
#include <perilune/integrate/jacobian.hpp>
#include <perilune/integrate/linear_system.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

template <class State>
class Rosenbrock23 {
  public:
    using T = TimeOf<State>;
    using S = typename State::value_type;
    static constexpr int error_order = 3;

    Rosenbrock23(const State& like, const IntegrationOptions& options)
        : k1_(like), k2_(like), w_(like.size()), options_(options) {}

    template <class Dynamics>
    T attempt(Dynamics& dynamics, Step<State>& step) {
        const std::size_t n = step.y0.size();
        const T hd = d * step.h;
        State drift = step.y0;  // h d df/dt
        differentiate(dynamics, step, options_, [&](std::size_t i, std::size_t j, const S& slope) {
            if (j == n) {
                drift[i] = slope * hd;
            } else {
                w_(i, j) = (i == j ? 1.0 : 0.0) - slope * hd;
            }
        });
        w_.factorise();

        for (std::size_t i = 0; i < n; ++i) k1_[i] = step.f0[i] + drift[i];
        w_.solve(k1_);

        State middle = step.f0;
        for (std::size_t i = 0; i < n; ++i) step.y1[i] = step.y0[i] + k1_[i] * (0.5 * step.h);
        dynamics(step.t + 0.5 * step.h, step.y1, middle);
        for (std::size_t i = 0; i < n; ++i) k2_[i] = middle[i] - k1_[i];
        w_.solve(k2_);
        for (std::size_t i = 0; i < n; ++i) {
            k2_[i] = k2_[i] + k1_[i];
            step.y1[i] = step.y0[i] + k2_[i] * step.h;
        }
        dynamics(step.t + step.h, step.y1, step.f1);

        State k3 = drift;
        for (std::size_t i = 0; i < n; ++i) {
            k3[i] = step.f1[i] - (6 + std::numbers::sqrt2) * (k2_[i] - middle[i]) -
                    2.0 * (k1_[i] - step.f0[i]) + drift[i];
        }
        w_.solve(k3);
        State& error = drift;
        for (std::size_t i = 0; i < n; ++i)
            error[i] = (k1_[i] - 2.0 * k2_[i] + k3[i]) * (step.h * (1.0 / 6));
        return mean_excess(error, step.y0, step.y1, options_);
    }

    template <class Dynamics>
    void interpolate(Dynamics& /*dynamics*/, const Step<State>& step, Interpolant<State>& out) {
        out.terms = 3;
        out.z[0] = 0;
        out.z[1] = 1;
        for (std::size_t i = 0; i < k1_.size(); ++i) {
            out.c[0][i] = step.y0[i];
            out.c[1][i] = k2_[i] * step.h;
            out.c[2][i] = (k2_[i] - k1_[i]) * (step.h * (1 / (1 - 2 * d)));
        }
    }

  private:
    static constexpr double d = 1 / (2 + std::numbers::sqrt2);

    State k1_, k2_;
    LinearSystem<State> w_;
    IntegrationOptions options_;
};

}  // namespace PERILUNE_TARGET
}  // namespace perilune

// Taylor's method for the CR3BP, with the order and step rule of Jorba and Zou (2005).
//
// The series is found first and the step is chosen to suit it, so no step is rejected, and the
// series is its own dense output.
#pragma once

#include <cmath>
#include <perilune/dynamics/cr3bp.hpp>
#include <perilune/integrate/interpolant.hpp>
#include <perilune/simd/math.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

template <class State>
class Cr3bpTaylor {
  public:
    using T = TimeOf<State>;
    using S = typename State::value_type;

    Cr3bpTaylor(const State& /*like*/, const IntegrationOptions& options)
        : atol_(options.atol), rtol_(options.rtol) {
        for (std::size_t i = 0; i < 6; ++i)
            atol_ = i == 0 ? atol_of(options, i) : min(atol_, atol_of(options, i));
        order_ = static_cast<int>(
            min(max(std::ceil(2 - 0.5 * std::log(rtol_ + atol_)), 6.0), double{max_order}));
    }

    /// Expands about the start of the step, and returns the longest step that holds the tolerance.
    T longest_step(const CR3BP& dynamics, const Step<State>& step) {
        expand(dynamics.mu, step.y0);
        return rough_exp2(max(min(log_step(order_ - 1), log_step(order_)), T(-1000.0)));
    }

    T attempt(const CR3BP& dynamics, Step<State>& step) {
        State y = series_[order_];
        for (int k = order_ - 1; k >= 0; --k) {
            each(y, [&](std::size_t i) PERILUNE_LAMBDA { y[i] = y[i] * step.h + series_[k][i]; });
        }
        step.y1 = y;
        dynamics(step.t, y, step.f1);
        return 0.0 * value_of(step.f1[3]);  // No error, unless the step has ended in NaN.
    }

    void interpolate(const CR3BP& /*dynamics*/, const Step<State>& step, Interpolant<State>& out) {
        out.terms = order_ + 1;
        T power = 1.0;
        for (int k = 0; k <= order_; ++k) {
            each(step.y0, [&](std::size_t i) { out.c[k][i] = series_[k][i] * power; });
            power = power * step.h;
        }
    }

  private:
    static constexpr int max_order = Interpolant<State>::max_terms - 1;

    /// The series of each body's squared distance, of its pull gm / r^3, and of both pulls' sum.
    struct Field {
        S square1, square2, pull1, pull2, both;
    };

    void expand(double mu, const State& y) {
        series_[0] = y;
        const S x1 = y[0] + mu;
        const S x2 = y[0] - (1 - mu);
        const S off_axis = y[1] * y[1] + y[2] * y[2];
        Field& first = field_[0];
        const S root1 = rsqrt(x1 * x1 + off_axis);
        const S root2 = rsqrt(x2 * x2 + off_axis);
        const S inverse1 = root1 * root1;
        const S inverse2 = root2 * root2;
        first.pull1 = (1 - mu) * root1 * inverse1;
        first.pull2 = mu * root2 * inverse2;
        first.both = first.pull1 + first.pull2;
        advance(0, x1, x2, {0.0, 0.0, 0.0});

        for (int k = 1; k < order_; ++k) {
            // The inner terms of all the Cauchy products. Beyond order zero the two bodies see the
            // same series of x, so they share most of the work.
            Vec3<S> gravity{0.0, 0.0, 0.0};
            S power1 = 0.0;
            S power2 = 0.0;
            S squares = 0.0;
            for (int j = 1; j < k; ++j) {
                const Vec3<S> r = position_of(series_[j]);
                const Field& other = field_[k - j];
                gravity = gravity + scaled(r, other.both);
                const double weight = weight_table[k][j];
                power1 = power1 + (field_[j].square1 * weight) * other.pull1;
                power2 = power2 + (field_[j].square2 * weight) * other.pull2;
                if (2 * j < k) squares = squares + dot(r, position_of(series_[k - j]));
            }
            const Vec3<S> r = position_of(series_[k]);
            squares = squares + y[1] * r.y + y[2] * r.z;
            if (k % 2 == 0) {
                const Vec3<S> middle = position_of(series_[k / 2]);
                squares = squares + 0.5 * dot(middle, middle);
            }
            // Held at half their size; the weights make up for it.
            Field& now = field_[k];
            now.square1 = squares + x1 * r.x;
            now.square2 = squares + x2 * r.x;
            now.pull1 = (power1 - 3.0 * first.pull1 * now.square1) * inverse1;
            now.pull2 = (power2 - 3.0 * first.pull2 * now.square2) * inverse2;
            now.both = now.pull1 + now.pull2;
            advance(k, x1, x2, gravity + scaled(r, first.both));
        }
    }

    /// The state's terms of order k + 1, from the equations of motion at order k.
    PERILUNE_INLINE void advance(int k, const S& x1, const S& x2, const Vec3<S>& gravity) {
        const State& y = series_[k];
        const Field& now = field_[k];
        const double scale = weight_table[k][0];
        series_[k + 1] = {
            y[3] * scale,
            y[4] * scale,
            y[5] * scale,
            (y[0] + 2.0 * y[4] - gravity.x - x1 * now.pull1 - x2 * now.pull2) * scale,
            (y[1] - 2.0 * y[3] - gravity.y - series_[0][1] * now.both) * scale,
            (gravity.z + series_[0][2] * now.both) * -scale,
        };
    }

    /// log2 of the step at which the term of order k is as large as the tolerance.
    [[nodiscard]] T log_step(int k) const {
        T size = 0.0;
        T term = 0.0;
        for (std::size_t i = 0; i < 6; ++i) {
            size = max(size, abs(value_of(series_[0][i])));
            term = max(term, abs(value_of(series_[k][i])));
        }
        T ratio = term * rough_reciprocal(atol_ + rtol_ * size);
        if constexpr (dual_rank<S> > 0) {
            decltype(S::slope) sizes = 0.0;
            decltype(S::slope) terms = 0.0;
            for (std::size_t i = 0; i < 6; ++i) {
                sizes = max(sizes, abs(series_[0][i].slope));
                terms = max(terms, abs(series_[k][i].slope));
            }
            const auto ratios = terms * rough_reciprocal(atol_ + rtol_ * sizes);
            for (int j = 0; j < 6; ++j) ratio = max(ratio, lane(ratios, j));
        }
        return rough_log2(ratio) * (-1.0 / k);
    }

    /// [k][j] is the weight of term j in the recurrence for r^-3; [k][0] is 1 / (k + 1).
    static constexpr auto weight_table = [] {
        std::array<std::array<double, max_order>, max_order> weights{};
        for (int k = 0; k < max_order; ++k) {
            weights[k][0] = 1.0 / (k + 1);
            for (int j = 1; j < k; ++j) weights[k][j] = -(2.0 * k + j) / k;
        }
        return weights;
    }();

    std::array<State, max_order + 1> series_;
    std::array<Field, max_order> field_;
    double atol_, rtol_;
    int order_;
};

}  // namespace PERILUNE_TARGET
}  // namespace perilune

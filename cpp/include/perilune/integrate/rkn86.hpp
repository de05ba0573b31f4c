// The Runge-Kutta-Nystrom pair RKN8(6) of Dormand, El-Mikkawy and Prince (1987).
//
// It serves states of position and velocity whose acceleration does not depend on the velocity, and
// takes eight evaluations for a step of eighth order.
#pragma once

#include <perilune/integrate/interpolant.hpp>
#include <perilune/integrate/runge_kutta.hpp>
#include <perilune/vec3.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {
namespace rkn86 {

/// The last row holds the weights of the position.
inline constexpr std::array<TableauRow, 9> stages{{
    {},
    {0.05, {1}, 800},
    {0.1, {1, 2}, 600},
    {0.3, {9, -18, 18}, 200},
    {0.5, {-66701.0 / 197352, 28325.0 / 32892, -2665.0 / 5482, 2170.0 / 24669}},
    {0.7,
     {227015747.0 / 304251000, -54897451.0 / 30425100, 12942349.0 / 10141700, -9499.0 / 304251,
      539.0 / 9250}},
    {0.9,
     {-1131891597.0 / 901789000, 41964921.0 / 12882700, -6663147.0 / 3220675, 270954.0 / 644135,
      -108.0 / 5875, 114.0 / 1645}},
    {1.0,
     {13836959.0 / 3667458, -17731450.0 / 1833729, 1063919505.0 / 156478208, -33213845.0 / 39119552,
      13335.0 / 28544, -705.0 / 14272, 1645.0 / 57088}},
    {1.0,
     {223.0 / 7938, 0, 1175.0 / 8064, 925.0 / 6048, 41.0 / 448, 925.0 / 14112, 1175.0 / 72576}},
}};
inline constexpr TableauRow velocity{0,
                                     {223.0 / 7938, 0, 5875.0 / 36288, 4625.0 / 21168, 41.0 / 224,
                                      4625.0 / 21168, 5875.0 / 36288, 223.0 / 7938}};
/// The same two sets of weights for the formula of sixth order.
inline constexpr TableauRow lower_position{
    0,
    {7987313.0 / 109941300, 0, 1610737.0 / 44674560, 10023263.0 / 33505920, -497221.0 / 12409600,
     10023263.0 / 78180480, 1610737.0 / 402071040}};
inline constexpr TableauRow lower_velocity{
    0,
    {7987313.0 / 109941300, 0, 1610737.0 / 40207104, 10023263.0 / 23454144, -497221.0 / 6204800,
     10023263.0 / 23454144, 1610737.0 / 40207104, -4251941.0 / 54970650, 3.0 / 20}};

/// The pair has no dense output. Ours is the acceleration as a polynomial that has the step's own
/// first and second integrals, its values at both ends, and its values at these fractions.
inline constexpr std::array<double, 5> nodes{0, 1, 0.25, 0.5, 0.75};

/// Row p gives the coefficient of s^p from the first N of those data.
template <std::size_t N>
constexpr std::array<std::array<double, N>, N> fit() {
    std::array<std::array<long double, 2 * N>, N> m{};
    for (std::size_t i = 0; i < N; ++i) {
        long double power = 1;
        for (std::size_t p = 0; p < N; ++p) {
            m[i][p] = i == 0 ? 1.0L / (p + 1) : i == 1 ? 1.0L / ((p + 1) * (p + 2)) : power;
            if (i > 1) power *= nodes[i - 2];
        }
        m[i][N + i] = 1;
    }
    for (std::size_t k = 0; k < N; ++k) {  // Gauss-Jordan
        const auto pivot = m[k];
        for (std::size_t i = 0; i < N; ++i) {
            const long double factor = (m[i][k] - (i == k ? 1 : 0)) / pivot[k];
            for (std::size_t j = 0; j < 2 * N; ++j) m[i][j] -= factor * pivot[j];
        }
    }
    std::array<std::array<double, N>, N> inverse{};
    for (std::size_t p = 0; p < N; ++p) {
        for (std::size_t i = 0; i < N; ++i) inverse[p][i] = static_cast<double>(m[p][N + i]);
    }
    return inverse;
}

inline constexpr auto full_fit = fit<7>();

/// The three inner positions, from the fit to the four data that the step has already.
inline constexpr auto inner_stages = [] {
    const auto rough = fit<4>();
    std::array<TableauRow, 3> rows;
    for (std::size_t n = 0; n < 3; ++n) {
        const double s = nodes[n + 2];
        std::array<double, 4> w{};
        double power = s * s;
        for (std::size_t p = 0; p < 4; ++p, power *= s) {
            for (std::size_t i = 0; i < 4; ++i)
                w[i] += rough[p][i] * power / static_cast<double>((p + 1) * (p + 2));
        }
        rows[n] = {s, {w[0], w[1], w[2], w[3]}};
    }
    return rows;
}();

}  // namespace rkn86

template <class State>
class Rkn86 {
  public:
    using T = TimeOf<State>;
    static constexpr int error_order = 7;

    Rkn86(const State& /*like*/, const IntegrationOptions& options) : options_(options) {}

    template <class Dynamics>
    T attempt(Dynamics& dynamics, Step<State>& step) {
        k_[0] = {step.f0[3], step.f0[4], step.f0[5]};
        run(dynamics, step, &rkn86::stages[1], 8, k_.data(), 1);
        data_[0] = weighted_sum(rkn86::velocity, k_.data());
        data_[1] = weighted_sum(rkn86::stages[8], k_.data());
        const Triple lower_position = weighted_sum(rkn86::lower_position, k_.data());
        const Triple lower_velocity = weighted_sum(rkn86::lower_velocity, k_.data());
        State error = step.y0;
        each(data_[0], [&](std::size_t i) PERILUNE_LAMBDA {
            step.y1[i] = step.y0[i] + (step.y0[i + 3] + data_[1][i] * step.h) * step.h;
            step.y1[i + 3] = step.f1[i] = step.y0[i + 3] + data_[0][i] * step.h;
            step.f1[i + 3] = k_[8][i];
            error[i] = (data_[1][i] - lower_position[i]) * (step.h * step.h);
            error[i + 3] = (data_[0][i] - lower_velocity[i]) * step.h;
        });
        return mean_excess(error, step.y0, step.y1, options_);
    }

    template <class Dynamics>
    void interpolate(Dynamics& dynamics, const Step<State>& step, Interpolant<State>& out) {
        data_[2] = k_[0];
        data_[3] = k_[8];
        run(dynamics, step, rkn86::inner_stages.data(), 3, data_.data(), 4);
        out.terms = 9;
        out.c[0] = step.y0;
        for (std::size_t i = 0; i < 3; ++i) {
            out.c[1][i] = step.y0[i + 3] * step.h;
            out.c[8][i + 3] = 0.0;
            for (std::size_t p = 0; p < 7; ++p) {
                // Differences from the mean keep the large weights from magnifying rounding.
                S sum = p == 0 ? data_[0][i] : S(0.0);
                sum = sum + (data_[1][i] - 0.5 * data_[0][i]) * rkn86::full_fit[p][1];
#pragma GCC unroll 5
                for (std::size_t j = 2; j < 7; ++j)
                    sum = sum + (data_[j][i] - data_[0][i]) * rkn86::full_fit[p][j];
                out.c[p + 1][i + 3] = sum * (step.h * (1 / static_cast<double>(p + 1)));
                out.c[p + 2][i] = out.c[p + 1][i + 3] * (step.h * (1 / static_cast<double>(p + 2)));
            }
        }
    }

  private:
    using S = typename State::value_type;
    using Triple = std::array<S, 3>;

    /// Evaluates `count` stages, from the accelerations in `k`, into `k` from `first` on.
    template <class Dynamics>
    [[gnu::noinline, gnu::flatten]] static void run(Dynamics& dynamics, const Step<State>& step,
                                                    const TableauRow* rows, int count, Triple* k,
                                                    int first) {
        for (int s = 0; s < count; ++s) {
            const Triple sum = weighted_sum(rows[s], k);
            State y = step.y0;
            State rates = y;
            each(sum, [&](std::size_t i) PERILUNE_LAMBDA {
                y[i] = y[i] + (y[i + 3] * rows[s].c + sum[i] * step.h) * step.h;
            });
            dynamics(step.t + rows[s].c * step.h, y, rates);
            k[first + s] = {rates[3], rates[4], rates[5]};
        }
    }

    std::array<Triple, 9> k_;
    std::array<Triple, 7> data_;
    IntegrationOptions options_;
};

}  // namespace PERILUNE_TARGET
}  // namespace perilune

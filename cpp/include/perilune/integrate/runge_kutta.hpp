// The stages of an explicit Runge-Kutta formula.
#pragma once

#include <initializer_list>
#include <perilune/integrate/state.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

/// A row of a Butcher tableau with its zeros left out.
struct TableauRow {
    double c = 0;
    int count = 0;
    std::array<int, 16> stage{};
    std::array<double, 16> weight{};

    constexpr TableauRow() = default;
    constexpr TableauRow(double node, std::initializer_list<double> row, double denominator = 1)
        : c(node) {
        int j = 0;
        for (const double entry : row) {
            if (entry != 0) {
                stage[count] = j;
                weight[count++] = entry / denominator;
            }
            ++j;
        }
    }
};

/// The sum of weight_j k_j. It stays a loop: unrolled, a step outgrows the instruction cache.
template <class State>
PERILUNE_INLINE State weighted_sum(const TableauRow& row, const State* k) {
    const State& first = k[row.stage[0]];
    State sum = blank<typename State::value_type>(first);
    each(sum, [&](std::size_t i) PERILUNE_LAMBDA { sum[i] = first[i] * row.weight[0]; });
    for (int j = 1; j < row.count; ++j) {
        const State& rates = k[row.stage[j]];
        const double weight = row.weight[j];
        each(sum, [&](std::size_t i) PERILUNE_LAMBDA { sum[i] = sum[i] + rates[i] * weight; });
    }
    return sum;
}

/// Fills k[first] to k[last]. `y` is left holding the state of the last stage.
template <class Dynamics, class State>
[[gnu::noinline]] void run_stages(Dynamics& dynamics, const TableauRow* rows, int first, int last,
                                  const TimeOf<State>& t, const TimeOf<State>& h, const State& y0,
                                  State* k, State& y) {
    for (int s = first; s <= last; ++s) {
        const State sum = weighted_sum(rows[s], k);
        each(y, [&](std::size_t i) PERILUNE_LAMBDA { y[i] = y0[i] + sum[i] * h; });
        dynamics(t + rows[s].c * h, y, k[s]);
    }
}

}  // namespace PERILUNE_TARGET
}  // namespace perilune

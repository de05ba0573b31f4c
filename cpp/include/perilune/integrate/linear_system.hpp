// LU factorisation with partial pivoting, in which each lane pivots for itself.
#pragma once

#include <perilune/integrate/state.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

template <class State>
class LinearSystem {
  public:
    using S = typename State::value_type;

    explicit LinearSystem(std::size_t n) : n_(n), entries_(n * n) {}

    S& operator()(std::size_t row, std::size_t column) { return entries_[row * n_ + column].value; }

    void factorise() {
        auto& a = *this;
        for (std::size_t k = 0; k < n_; ++k) {
            for (std::size_t row = k + 1; row < n_; ++row) {
                auto& swapped = entries_[row * n_ + k].swapped;
                swapped = abs(value_of(a(row, k))) > abs(value_of(a(k, k)));
                if (!any(swapped)) continue;
                for (std::size_t j = k; j < n_; ++j) exchange(swapped, a(k, j), a(row, j));
            }
            a(k, k) = reciprocal(a(k, k));
            for (std::size_t row = k + 1; row < n_; ++row) {
                const S factor = a(row, k) = a(row, k) * a(k, k);
                for (std::size_t j = k + 1; j < n_; ++j) a(row, j) = a(row, j) - factor * a(k, j);
            }
        }
    }

    /// Replaces the right-hand side by the solution.
    void solve(State& x) {
        auto& a = *this;
        for (std::size_t k = 0; k < n_; ++k) {
            for (std::size_t row = k + 1; row < n_; ++row) {
                exchange(entries_[row * n_ + k].swapped, x[k], x[row]);
            }
            for (std::size_t row = k + 1; row < n_; ++row) x[row] = x[row] - a(row, k) * x[k];
        }
        for (std::size_t k = n_; k-- > 0;) {
            for (std::size_t j = k + 1; j < n_; ++j) x[k] = x[k] - a(k, j) * x[j];
            x[k] = x[k] * a(k, k);
        }
    }

  private:
    struct Entry {
        S value;
        MaskOf<TimeOf<State>> swapped;  // Whether this row was exchanged with the pivot's.
    };

    static void exchange(const MaskOf<TimeOf<State>>& where, S& a, S& b) {
        const S first = a;
        a = select(where, b, a);
        b = select(where, first, b);
    }

    std::size_t n_;
    std::vector<Entry> entries_;
};

}  // namespace PERILUNE_TARGET
}  // namespace perilune

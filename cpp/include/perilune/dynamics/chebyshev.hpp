// Takes a table of Chebyshev series and keeps it in the form that is quickest to evaluate.
#pragma once

#include <cstddef>
#include <perilune/dynamics/types.hpp>
#include <perilune/simd/target.hpp>
#include <span>
#include <stdexcept>
#include <vector>

namespace perilune {
inline namespace PERILUNE_TARGET {

class ChebyshevTable {
  public:
    /// `series` is [segment][term][axis]. Segment i covers `length` from `start + i length`.
    ChebyshevTable(std::span<const double> series, int terms, double start, double length)
        : powers_(series.size()), start_(start), length_(length), terms_(terms) {
        const auto n = static_cast<std::size_t>(terms);
        if (terms < 1 || terms > TableView::max_terms || series.empty() ||
            series.size() % (3 * n) != 0 || !(length > 0)) {
            throw std::invalid_argument(
                "a table needs whole segments of 1 to 16 terms on 3 axes, and a positive length");
        }
        // The terms of an ephemeris fall off so fast that the power basis loses no digits.
        std::array<std::array<double, TableView::max_terms>, TableView::max_terms> basis{};
        basis[0][0] = 1;
        basis[1][1] = 1;
        for (std::size_t k = 2; k < n; ++k) {
            for (std::size_t p = 0; p <= k; ++p) {
                basis[k][p] = (p > 0 ? 2 * basis[k - 1][p - 1] : 0) - basis[k - 2][p];
            }
        }
        for (std::size_t first = 0; first < series.size(); first += 3 * n) {
            for (std::size_t i = 0; i < 3 * n; ++i) {
                for (std::size_t k = i / 3; k < n; k += 2) {
                    powers_[first + i] += basis[k][i / 3] * series[first + 3 * k + i % 3];
                }
            }
        }
    }

    /// The view lasts as long as the table. Its time is counted from `epoch`.
    [[nodiscard]] TableView view(double epoch = 0) const {
        return {powers_.data(), start_ - epoch, length_,
                static_cast<int>(powers_.size()) / (3 * terms_), terms_};
    }

  private:
    std::vector<double> powers_;
    double start_, length_;
    int terms_;
};

}  // namespace PERILUNE_TARGET
}  // namespace perilune

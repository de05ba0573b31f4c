// One chain near a point: what a step is made from.
#pragma once

#include <array>
#include <cmath>
#include <perilune/shooting.hpp>
#include <perilune/simd/pack.hpp>
#include <vector>

namespace perilune {
inline namespace PERILUNE_TARGET {
namespace optimise {

template <std::size_t N>
using Row = std::array<double, N>;
template <std::size_t Rows, std::size_t Columns>
using Block = std::array<Row<Columns>, Rows>;
/// A row for each node.
template <std::size_t N>
using Field = std::vector<Row<N>>;

template <std::size_t N>
PERILUNE_INLINE double inner(const Row<N>& a, const Row<N>& b) {
    double sum = 0;
    for (std::size_t i = 0; i < N; ++i) sum += a[i] * b[i];
    return sum;
}
template <std::size_t N>
double inner(const Field<N>& a, const Field<N>& b) {
    double sum = 0;
    for (std::size_t n = 0; n < a.size(); ++n) sum += inner(a[n], b[n]);
    return sum;
}

/// sum += factor * a
template <std::size_t N>
PERILUNE_INLINE void add(Row<N>& sum, double factor, const Row<N>& a) {
    for (std::size_t i = 0; i < N; ++i) sum[i] += factor * a[i];
}
template <std::size_t N>
void add(Field<N>& sum, double factor, const Field<N>& a) {
    for (std::size_t n = 0; n < a.size(); ++n) add(sum[n], factor, a[n]);
}

template <std::size_t Rows, std::size_t Columns>
PERILUNE_INLINE Row<Rows> times(const Block<Rows, Columns>& block, const Row<Columns>& a) {
    Row<Rows> product;
    for (std::size_t i = 0; i < Rows; ++i) product[i] = inner(block[i], a);
    return product;
}
/// sum += the block's transpose times a
template <std::size_t Rows, std::size_t Columns>
PERILUNE_INLINE void add_transposed(Row<Columns>& sum, const Block<Rows, Columns>& block,
                                    const Row<Rows>& a) {
    for (std::size_t i = 0; i < Rows; ++i) add(sum, a[i], block[i]);
}

/// The largest size of an entry, or NaN if any is.
template <std::size_t N>
double largest(const Field<N>& field) {
    double most = 0;
    for (const Row<N>& row : field) {
        for (const double entry : row) {
            if (std::isnan(entry)) return entry;
            most = max(most, std::abs(entry));
        }
    }
    return most;
}

/// Values, and their partials by a node's own W variables. A join has R defects.
template <std::size_t W, std::size_t R>
struct Linearisation {
    struct OfNode {
        Row<3> burn;  // Its length is the node's cost.
        Block<3, W> burn_jacobian;
        Block<R, W> defect_jacobian, defect_jacobian_by_next;
    };
    struct OfBound {
        double value;
        Row<W> jacobian, jacobian_by_since;
    };

    std::vector<OfNode> nodes;
    Field<R> defects;  // To the next node. They are zero where no join is asked for.
    std::vector<OfBound> bounds;
    bool is_sound = false;

    [[nodiscard]] double value_after(const shooting::Bound& bound, std::size_t b,
                                     const Field<W>& change) const {
        const OfBound& own = bounds[b];
        const double since =
            bound.since < 0 ? 0 : inner(own.jacobian_by_since, change[bound.since]);
        return own.value + inner(own.jacobian, change[bound.node]) + since;
    }

    /// gradient += factor * the partials of the defects' weighted sum
    void add_defect_gradient(Field<W>& gradient, double factor, const Field<R>& weights) const {
        for (std::size_t n = 0; n + 1 < nodes.size(); ++n) {
            Row<R> scaled{};
            add(scaled, factor, weights[n]);
            add_transposed(gradient[n], nodes[n].defect_jacobian, scaled);
            add_transposed(gradient[n + 1], nodes[n].defect_jacobian_by_next, scaled);
        }
    }
};

}  // namespace optimise
}  // namespace PERILUNE_TARGET
}  // namespace perilune

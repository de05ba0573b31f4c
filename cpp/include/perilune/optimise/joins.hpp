// The linear algebra of a step: least quadratic cost, subject to closing the defects.
//
// Each defect depends on two neighbouring nodes, so the Schur complement is block tridiagonal, and
// its Cholesky factorisation takes a time that is linear in the number of nodes.
#pragma once

#include <perilune/optimise/linearisation.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {
namespace optimise {

/// The lower factor of a symmetric block, in place, with the reciprocals of its diagonal.
/// A pivot under `least` times its own entry is raised to that. False if one is not positive.
template <std::size_t N>
bool factorise(Block<N, N>& block, double least) {
    for (std::size_t j = 0; j < N; ++j) {
        double pivot = block[j][j];
        for (std::size_t k = 0; k < j; ++k) pivot -= block[j][k] * block[j][k];
        pivot = max(pivot, least * block[j][j]);
        if (!(pivot > 0)) return false;
        const double inverse = block[j][j] = 1 / std::sqrt(pivot);
        for (std::size_t i = j + 1; i < N; ++i) {
            double entry = block[i][j];
            for (std::size_t k = 0; k < j; ++k) entry -= block[i][k] * block[j][k];
            block[i][j] = entry * inverse;
        }
    }
    return true;
}

template <std::size_t N>
PERILUNE_INLINE void solve_lower(const Block<N, N>& factor, Row<N>& a) {
#pragma GCC unroll 12
    for (std::size_t i = 0; i < N; ++i) {
        for (std::size_t k = 0; k < i; ++k) a[i] -= factor[i][k] * a[k];
        a[i] *= factor[i][i];
    }
}
template <std::size_t N>
PERILUNE_INLINE void solve_upper(const Block<N, N>& factor, Row<N>& a) {
#pragma GCC unroll 12
    for (std::size_t done = 0; done < N; ++done) {
        const std::size_t i = N - 1 - done;
        a[i] *= factor[i][i];
        for (std::size_t k = 0; k < i; ++k) a[k] -= factor[i][k] * a[i];
    }
}

template <std::size_t W, std::size_t R>
class Joins {
  public:
    /// The curvature of a node, to be filled in before `prepare`. Its lower half is read.
    Block<W, W>& curvature(std::size_t node) { return parts_[node].factor; }
    void resize(std::size_t nodes) { parts_.resize(nodes); }

    /// With `slack`, the defects are closed only as far as is easy.
    bool prepare(const Linearisation<W, R>& here, double slack) {
        for (std::size_t n = 0; n < parts_.size(); ++n) {
            if (!whiten(here, n)) return false;
        }
        // The ridge gives a finite step to a join that the variables can hardly move.
        double ridge = slack + least_ridge;
        for (int tries = 0; tries < 10; ++tries, ridge *= 100) {
            if (factorise_joins(ridge)) return true;
        }
        return false;
    }

    /// Turns a gradient into its step, and the defects into the joins' multipliers.
    void respond(Field<W>& gradient, Field<R>& defects) const {
        for (std::size_t n = 0; n < parts_.size(); ++n) {
            solve_lower(parts_[n].factor, gradient[n]);
            Row<2 * R> opened{};
            add_transposed(opened, parts_[n].reach, gradient[n]);
            for (std::size_t r = 0; r < R; ++r) {
                defects[n][r] -= opened[r];
                if (n > 0) defects[n - 1][r] -= opened[R + r];
            }
        }
        to_multipliers(defects);
        to_step(gradient, defects);
    }

    /// The least step that closes the defects, which become its multipliers.
    void closing(Field<W>& step, Field<R>& defects) const {
        to_multipliers(defects);
        step.assign(parts_.size(), {});
        to_step(step, defects);
    }

    /// The defects' inner product with these is twice the quadratic cost of closing them.
    void to_multipliers(Field<R>& defects) const {
        const std::size_t joins = parts_.size() - 1;
        for (std::size_t n = 0; n < joins; ++n) {
            for (std::size_t r = 0; r < R; ++r) defects[n][r] *= parts_[n].scale[r];
            if (n > 0) add(defects[n], -1.0, times(parts_[n].coupling, defects[n - 1]));
            solve_lower(parts_[n].join, defects[n]);
        }
        defects[joins] = {};
        Row<R> later{};
        for (std::size_t n = joins; n-- > 0;) {
            add(defects[n], -1.0, later);
            solve_upper(parts_[n].join, defects[n]);
            later = {};
            if (n > 0) add_transposed(later, parts_[n].coupling, defects[n]);
            for (std::size_t r = 0; r < R; ++r) defects[n][r] *= parts_[n].scale[r];
        }
    }

  private:
    static constexpr double least_ridge = 1e-15;

    struct Part {
        Block<W, W> factor;
        /// The partials of the defects after the node and before it, by its whitened variables.
        Block<W, 2 * R> reach;
        Block<2 * R, 2 * R> gram;
        Row<R> scale;                // Gives the Schur complement a unit diagonal.
        Block<R, R> join, coupling;  // Its factor: this block, and that by the join before.
    };

    bool whiten(const Linearisation<W, R>& here, std::size_t n) {
        Part& part = parts_[n];
        if (!factorise(part.factor, 1e-15)) return false;
        for (std::size_t i = 0; i < W; ++i) {
            Row<2 * R> row;
            for (std::size_t r = 0; r < R; ++r) {
                row[r] = here.nodes[n].defect_jacobian[r][i];
                row[R + r] = n > 0 ? here.nodes[n - 1].defect_jacobian_by_next[r][i] : 0;
            }
            for (std::size_t k = 0; k < i; ++k) add(row, -part.factor[i][k], part.reach[k]);
            for (double& entry : row) entry *= part.factor[i][i];
            part.reach[i] = row;
        }
        for (std::size_t r = 0; r < 2 * R; ++r) {
            Row<2 * R> row{};
            for (std::size_t i = 0; i < W; ++i) add(row, part.reach[i][r], part.reach[i]);
            part.gram[r] = row;
        }
        return true;
    }

    bool factorise_joins(double ridge) {
        for (std::size_t n = 0; n + 1 < parts_.size(); ++n) {
            Part& part = parts_[n];
            const auto entry = [&](std::size_t r, std::size_t c) {
                return part.gram[r][c] + parts_[n + 1].gram[R + r][R + c];
            };
            for (std::size_t r = 0; r < R; ++r) {
                const double size = entry(r, r);
                part.scale[r] = size > 0 ? 1 / std::sqrt(size) : 1;  // Else no join is asked for.
                for (std::size_t c = 0; c < r; ++c)
                    part.join[r][c] = part.scale[r] * entry(r, c) * part.scale[c];
                part.join[r][r] = 1 + ridge;
                if (n == 0) continue;
                for (std::size_t c = 0; c < R; ++c) {
                    part.coupling[r][c] =
                        part.scale[r] * part.gram[r][R + c] * parts_[n - 1].scale[c];
                }
                solve_lower(parts_[n - 1].join, part.coupling[r]);
                for (std::size_t c = 0; c <= r; ++c)
                    part.join[r][c] -= inner(part.coupling[r], part.coupling[c]);
            }
            if (!factorise(part.join, 0)) return false;
        }
        return true;
    }

    /// From the whitened gradient.
    void to_step(Field<W>& step, const Field<R>& multipliers) const {
        for (std::size_t n = 0; n < parts_.size(); ++n) {
            Row<2 * R> both{};
            for (std::size_t r = 0; r < R; ++r) {
                both[r] = multipliers[n][r];
                if (n > 0) both[R + r] = multipliers[n - 1][r];
            }
            const Row<W> pull = times(parts_[n].reach, both);
            for (std::size_t i = 0; i < W; ++i) step[n][i] = -step[n][i] - pull[i];
            solve_upper(parts_[n].factor, step[n]);
        }
    }

    std::vector<Part> parts_;
};

}  // namespace optimise
}  // namespace PERILUNE_TARGET
}  // namespace perilune

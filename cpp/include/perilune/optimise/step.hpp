// One step of sequential quadratic programming, within the constraints.
#pragma once

#include <perilune/optimise/curvature.hpp>
#include <perilune/optimise/joins.hpp>
#include <utility>

namespace perilune {
inline namespace PERILUNE_TARGET {
namespace optimise {

/// For each bound: 1 if it is held at its high end, -1 at its low end, and 0 if it is free.
using Binding = std::vector<int>;

/// Gauss's elimination. The last column of `rows` is the right-hand side, and then the answer.
inline void solve_dense(std::vector<double>& rows, std::size_t size) {
    const auto at = [&](std::size_t i, std::size_t j) -> double& {
        return rows[i * (size + 1) + j];
    };
    for (std::size_t k = 0; k < size; ++k) {
        std::size_t best = k;
        for (std::size_t i = k; i < size; ++i) {
            if (std::abs(at(i, k)) > std::abs(at(best, k))) best = i;
        }
        for (std::size_t j = k; j <= size; ++j) std::swap(at(k, j), at(best, j));
        for (std::size_t i = k + 1; i < size; ++i) {
            const double factor = at(i, k) / at(k, k);
            for (std::size_t j = k; j <= size; ++j) at(i, j) -= factor * at(k, j);
        }
    }
    for (std::size_t k = size; k-- > 0;) {
        for (std::size_t j = k + 1; j < size; ++j) at(k, size) -= at(k, j) * at(j, size);
        at(k, size) /= at(k, k);
    }
}

template <std::size_t W, std::size_t R>
class Step {
  public:
    Field<W> change;
    Field<R> defect_multipliers;
    std::vector<double> bound_multipliers;
    Joins<W, R> joins;

    /// `binding` is a guess, such as that of the step before, which each pass improves.
    /// The bounds number their nodes from the chain's first.
    bool find(const Linearisation<W, R>& here, const Model<W>& model,
              std::span<const shooting::Bound> bounds, Binding& binding, double slack, int passes) {
        for (int pass = 0; pass < passes; ++pass) {
            if (!hold(here, model, bounds, binding, slack)) return false;
            bool is_settled = true;
            for (std::size_t b = 0; b < bounds.size(); ++b) {
                const int side =
                    still_binding(bounds[b], binding[b], here.value_after(bounds[b], b, change));
                is_settled &= std::exchange(binding[b], side) == side;
            }
            if (is_settled) break;
        }
        return true;
    }

  private:
    /// A bound that binds is a spring of this stiffness. It gives by its multiplier over that.
    static constexpr double stiffness = 1e7;

    /// One that lets go is tried free before it is held at its other end, unless its ends are one.
    static int still_binding(const shooting::Bound& bound, int held, double reached) {
        if (bound.low == bound.high) return 1;
        const int side = reached > bound.high ? 1 : reached < bound.low ? -1 : 0;
        return side * held >= 0 ? side : 0;
    }

    static double end_of(const shooting::Bound& bound, int side) {
        return side > 0 ? bound.high : bound.low;
    }

    bool hold(const Linearisation<W, R>& here, const Model<W>& model,
              std::span<const shooting::Bound> bounds, const Binding& binding, double slack) {
        const std::size_t nodes = here.nodes.size();
        joins.resize(nodes);
        for (std::size_t n = 0; n < nodes; ++n) {
            Block<W, W>& curvature = joins.curvature(n) = model.blocks[n];
            for (std::size_t i = 0; i < W; ++i) curvature[i][i] += model.damping;
        }
        change = model.gradient;
        spans_.clear();
        for (std::size_t b = 0; b < bounds.size(); ++b) {
            if (binding[b] == 0) continue;
            const shooting::Bound& bound = bounds[b];
            const auto& [value, jacobian, by_since] = here.bounds[b];
            const double overshoot = value - end_of(bound, binding[b]);
            if (bound.since >= 0) {
                Span& span = spans_.emplace_back(Span{b, overshoot, Field<W>(nodes)});
                add(span.jacobian[bound.node], 1.0, jacobian);
                add(span.jacobian[bound.since], 1.0, by_since);
                continue;
            }
            for (std::size_t i = 0; i < W; ++i)
                add(joins.curvature(bound.node)[i], stiffness * jacobian[i], jacobian);
            add(change[bound.node], stiffness * overshoot, jacobian);
        }
        if (!joins.prepare(here, slack)) return false;
        defect_multipliers = here.defects;
        joins.respond(change, defect_multipliers);
        bound_multipliers.assign(bounds.size(), 0);
        couple(model);
        for (std::size_t b = 0; b < bounds.size(); ++b) {
            if (binding[b] == 0 || bounds[b].since >= 0) continue;
            const double overshoot = here.bounds[b].value - end_of(bounds[b], binding[b]);
            bound_multipliers[b] =
                stiffness * (overshoot + inner(here.bounds[b].jacobian, change[bounds[b].node]));
        }
        return true;
    }

    /// What couples distant nodes has a low rank, and enters by Woodbury's identity.
    void couple(const Model<W>& model) {
        const std::size_t rank = model.rank, size = rank + spans_.size();
        const auto column = [&](std::size_t k) -> const Field<W>& {
            return k < rank ? model.learnt[k] : spans_[k - rank].jacobian;
        };
        if (responses_.size() < size) responses_.resize(size);
        for (std::size_t k = 0; k < size; ++k) {
            responses_[k].step = column(k);
            responses_[k].multipliers.assign(change.size(), {});
            joins.respond(responses_[k].step, responses_[k].multipliers);
        }
        system_.resize(size * (size + 1));
        const auto at = [&](std::size_t i, std::size_t j) -> double& {
            return system_[i * (size + 1) + j];
        };
        for (std::size_t i = 0; i < size; ++i) {
            for (std::size_t j = 0; j <= i; ++j)
                at(i, j) = at(j, i) = -inner(column(i), responses_[j].step);
            at(i, i) += i < rank ? model.sign(i) : 1 / stiffness;
            at(i, size) = inner(column(i), change) + (i < rank ? 0 : spans_[i - rank].overshoot);
        }
        solve_dense(system_, size);
        for (std::size_t k = 0; k < size; ++k) {
            const double tension = at(k, size);
            add(change, tension, responses_[k].step);
            add(defect_multipliers, tension, responses_[k].multipliers);
            if (k >= rank) bound_multipliers[spans_[k - rank].bound] = tension;
        }
    }

    /// A bound between two nodes that binds.
    struct Span {
        std::size_t bound;
        double overshoot;
        Field<W> jacobian;
    };
    struct Response {
        Field<W> step;
        Field<R> multipliers;
    };
    std::vector<Span> spans_;
    std::vector<Response> responses_;
    std::vector<double> system_;
};

}  // namespace optimise
}  // namespace PERILUNE_TARGET
}  // namespace perilune

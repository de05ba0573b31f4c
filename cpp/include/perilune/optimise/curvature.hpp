// The two parts of the Hessian: that of the burns' lengths, and what is learnt of the rest.
#pragma once

#include <deque>
#include <perilune/optimise/linearisation.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {
namespace optimise {

/// Rounded at zero, where a burn that is not needed ends up.
inline double rounded_length(const Row<3>& burn, double rounding) {
    return std::sqrt(inner(burn, burn) + rounding * rounding);
}

/// A burn's length in the primal-dual form of Andersen, Christiansen, Conn and Overton (2000),
/// which takes a needless burn to zero in one step.
struct BurnModel {
    Row<3> direction{};
    Block<3, 3> bend{};

    BurnModel(const Row<3>& burn, const Row<3>& primer, double rounding) {
        const double inverse = 1 / rounded_length(burn, rounding);
        add(direction, inverse, burn);
        for (std::size_t i = 0; i < 3; ++i) {
            for (std::size_t j = 0; j < 3; ++j) {
                const double outer = (primer[i] * direction[j] + primer[j] * direction[i]) / 2;
                bend[i][j] = ((i == j ? 1 : 0) - outer) * inverse;
            }
        }
    }

    [[nodiscard]] Row<3> primer_after(const Row<3>& change) const {
        // A primer of length 1 would leave a burn's size with no curvature at all.
        constexpr double longest = 0.9;
        Row<3> primer = direction;
        add(primer, 1.0, times(bend, change));
        const double excess = max(std::sqrt(inner(primer, primer)) / longest, 1.0);
        for (double& entry : primer) entry /= excess;
        return primer;
    }
};

/// The cost near a point. Its Hessian is `blocks` and `damping`, plus the outer products of the
/// even entries of `learnt`, less those of the odd ones.
template <std::size_t W>
struct Model {
    Field<W> gradient;
    std::vector<Block<W, W>> blocks;
    double damping = 0;
    std::vector<Field<W>> learnt;
    std::size_t rank = 0;  // The entries of `learnt` that are in use.

    static double sign(std::size_t k) { return k % 2 == 0 ? 1 : -1; }

    /// The Hessian's quadratic form.
    [[nodiscard]] double bend(const Field<W>& change) const {
        double sum = damping * inner(change, change);
        for (std::size_t n = 0; n < change.size(); ++n)
            sum += inner(change[n], times(blocks[n], change[n]));
        for (std::size_t k = 0; k < rank; ++k) {
            const double along = inner(learnt[k], change);
            sum += sign(k) * along * along;
        }
        return sum;
    }
};

/// The last few steps, and how the constraints' gradient turned over each.
template <std::size_t W>
class Memory {
  public:
    void clear() { kept_.clear(); }

    void remember(const Field<W>& step, const Field<W>& turn, std::size_t most) {
        if (most == 0) return;
        Pair pair;
        if (kept_.size() == most) {
            pair = std::move(kept_.front());
            kept_.pop_front();
        }
        pair.step = step;
        pair.turn = turn;
        kept_.push_back(std::move(pair));
    }

    /// Gives the model its BFGS updates, unrolled as by Nocedal and Wright (2006, 7.2).
    void teach(Model<W>& model) const {
        constexpr double least_kept = 0.3;  // Of the curvature along a step, by one update.
        if (model.learnt.size() < 2 * kept_.size()) model.learnt.resize(2 * kept_.size());
        for (const auto& [step, turn] : kept_) {
            Field<W>& seen = model.learnt[model.rank];
            Field<W>& image = model.learnt[model.rank + 1];
            image.resize(step.size());
            for (std::size_t n = 0; n < step.size(); ++n)
                image[n] = times(model.blocks[n], step[n]);
            seen = image;
            add(seen, 1.0, turn);
            add(image, model.damping, step);
            for (std::size_t k = 0; k < model.rank; ++k)
                add(image, model.sign(k) * inner(model.learnt[k], step), model.learnt[k]);
            const double expected = inner(image, step);
            const double found = inner(seen, step);
            if (!(expected > 0)) continue;
            // Powell's damping: a curvature that is much lower than was thought is believed slowly.
            const double floor = least_kept * expected;
            const double trust = found < floor ? (expected - floor) / (expected - found) : 1;
            const double seen_scale = 1 / std::sqrt(max(found, floor));
            const double image_scale = 1 / std::sqrt(expected);
            for (std::size_t n = 0; n < step.size(); ++n) {
                for (std::size_t i = 0; i < W; ++i) {
                    seen[n][i] = (trust * seen[n][i] + (1 - trust) * image[n][i]) * seen_scale;
                    image[n][i] *= image_scale;
                }
            }
            model.rank += 2;
        }
    }

  private:
    struct Pair {
        Field<W> step, turn;
    };
    std::deque<Pair> kept_;
};

}  // namespace optimise
}  // namespace PERILUNE_TARGET
}  // namespace perilune

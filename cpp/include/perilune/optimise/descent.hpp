// Drives one chain downhill while its defects close, and then closes them fully.
//
// Steps are judged by the cost that would be left once the defects were closed, so a chain may cut
// the corners of a curved valley. Their length follows the nonlinearity that was met, as in
// Deuflhard's affine-covariant Newton methods, so no scaling of the defects matters.
#pragma once

#include <algorithm>
#include <perilune/optimise/step.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {
namespace optimise {

/// The caller linearises at `asked` into `trial`, and calls `advance` while that returns true.
/// So many chains can be linearised as one batch.
template <std::size_t W, std::size_t R>
class Descent {
  public:
    Field<W> asked;
    Linearisation<W, R> trial;
    std::vector<shooting::Bound> bounds;  // Their nodes are numbered from the chain's first.
    Field<R> tolerances;                  // Of the defects.

    /// After `bounds` and `tolerances` are set.
    void start(const shooting::Chain& chain, const shooting::Effort& effort) {
        effort_ = effort;
        asked.assign(chain.nodes, {});
        variables_ = asked;
        primers_.assign(chain.nodes, {});
        memory_.clear();
        binding_.clear();
        for (const shooting::Bound& bound : bounds) binding_.push_back(bound.low == bound.high);
        now_ = {.stage = chain.optimise ? Stage::optimising : Stage::closing,
                .damping = chain.damping,
                .rounding = chain.optimise ? effort.first_rounding : effort.last_rounding};
    }

    bool advance() {
        if (now_.has_begun) {
            judge();
        } else {
            std::swap(here_, trial);
            now_.has_begun = true;
            if (!here_.is_sound) now_.stage = Stage::lost;
        }
        while (settle()) {
            if (propose()) return true;
            trial.is_sound = false;
            judge();
        }
        return false;
    }

    [[nodiscard]] const Field<W>& variables() const { return variables_; }
    [[nodiscard]] const Field<R>& defects() const { return here_.defects; }
    [[nodiscard]] shooting::Outcome outcome() const {
        return {now_.outlook, now_.steps, now_.stage == Stage::joined, now_.optimal};
    }

  private:
    enum class Stage : std::uint8_t { optimising, closing, joined, lost };

    static constexpr double least_damping = 1e-6, most_damping = 1e3;
    /// Beside the burns' own curvature, it makes small burns the last to change.
    static constexpr double closing_damping = 0.1;
    /// Of any one variable in a step.
    static constexpr double first_radius = 0.3, least_radius = 1e-9, most_radius = 1;
    static constexpr double landing = 0.08;  // Trust radius, for each step that is left.
    static constexpr double least_growth = 0.2, most_growth = 3;  // Of the radius, in one step.
    static constexpr double poor = 0.25, good = 0.6;              // Shares of the promised gain.
    /// While defects are closed, slack plays the part of Levenberg and Marquardt's damping.
    static constexpr double least_slack = 1e-6, slack_factor = 4;
    /// Of the rounding: a smaller gain shows that the rounding is what is left.
    static constexpr double sharpen_below = 0.03;
    /// The share of a step that it would take to mend its own error: the aim, and the most.
    static constexpr double wanted_bend = 0.2, most_bend = 0.6;
    static constexpr double constraint_tolerance = 1e-6;
    static constexpr int calm_steps = 3;  // In a row, with next to no gain, that show an optimum.
    /// Of the defects' tolerance, for a chain that can get no closer.
    static constexpr double noise_allowance = 4;
    static constexpr double tiny = 1e-300;

    struct Progress {
        Stage stage = Stage::lost;
        double damping = 0, rounding = 0;
        double trust_radius = first_radius, slack = 0, outlook = shooting::unbounded;
        int steps = 0, closings = 0, calm = 0;
        bool has_begun = false, optimal = false;
    };
    struct Verdict {
        double bend = shooting::unbounded;
        double promised = 0;      // km/s
        double kept_promise = 0;  // The share of that which was gained.
        double seeking =
            0;  // The length of the part of the whole step that does not close defects.
        double closing_cost = 0;  // Beyond what the defects' multipliers show.
    };

    [[nodiscard]] bool is_optimising() const { return now_.stage == Stage::optimising; }

    /// The worst defect or excess, as a multiple of its tolerance.
    [[nodiscard]] double misfit() const {
        double worst = 0;
        for (std::size_t n = 0; n < tolerances.size(); ++n) {
            for (std::size_t r = 0; r < R; ++r)
                worst = max(worst, std::abs(here_.defects[n][r]) / tolerances[n][r]);
        }
        for (std::size_t b = 0; b < bounds.size(); ++b) {
            const double value = here_.bounds[b].value;
            const double excess = max(bounds[b].low - value, value - bounds[b].high);
            worst = max(worst, excess / constraint_tolerance);
        }
        return worst;
    }

    /// Moves on to the next stage if it is time. True while there is work left.
    bool settle() {
        bool is_stuck = now_.trust_radius < least_radius;
        if (is_optimising()) {
            now_.optimal = now_.calm >= calm_steps;
            if (!now_.optimal && !is_stuck && now_.steps < effort_.optimising_steps) return true;
            now_.stage = Stage::closing;
            now_.trust_radius = first_radius;
            is_stuck = false;
        }
        if (now_.stage != Stage::closing) return false;
        const bool is_spent = is_stuck || now_.closings >= effort_.closing_steps;
        if (is_spent) now_.stage = Stage::lost;
        if (misfit() < (is_spent ? noise_allowance : 1)) now_.stage = Stage::joined;
        return now_.stage == Stage::closing;
    }

    void build_model() {
        const std::size_t nodes = here_.nodes.size();
        model_.gradient.assign(nodes, {});
        model_.blocks.assign(nodes, {});
        model_.damping = is_optimising() ? now_.damping : closing_damping;
        model_.rank = 0;
        for (std::size_t n = 0; n < nodes; ++n) {
            const Block<3, W>& partials = here_.nodes[n].burn_jacobian;
            const BurnModel burn(here_.nodes[n].burn, is_optimising() ? primers_[n] : Row<3>{},
                                 now_.rounding);
            if (is_optimising()) add_transposed(model_.gradient[n], partials, burn.direction);
            for (std::size_t a = 0; a < 3; ++a) {
                Row<W> bent{};
                add_transposed(bent, partials, burn.bend[a]);
                for (std::size_t i = 0; i < W; ++i) {
                    if (partials[a][i] != 0) add(model_.blocks[n][i], partials[a][i], bent);
                }
            }
        }
        if (!is_optimising()) return;
        for (std::size_t b = 0; b < bounds.size(); ++b)
            add(model_.gradient[bounds[b].node], bounds[b].weight, here_.bounds[b].jacobian);
        memory_.teach(model_);
    }

    /// The last steps are short, so that a chain that runs out of them ends with small defects.
    [[nodiscard]] double allowed_radius(double steps_ahead = 0) const {
        if (!is_optimising()) return now_.trust_radius;
        const double steps_left = effort_.optimising_steps - now_.steps - steps_ahead;
        return min(now_.trust_radius, landing * steps_left);
    }

    /// False if there is no step to try.
    bool propose() {
        build_model();
        has_step_ = step_.find(here_, model_, bounds, binding_, now_.slack, effort_.passes) &&
                    std::isfinite(longest_ = largest(step_.change));
        if (!has_step_) return false;
        longest_ = max(longest_, tiny);
        share_ = min(1.0, allowed_radius() / longest_);
        move_.assign(variables_.size(), {});
        add(move_, share_, step_.change);
        asked = variables_;
        add(asked, 1.0, move_);
        return true;
    }

    [[nodiscard]] double cost(const Linearisation<W, R>& point, double rounding) const {
        double sum = 0;
        for (const auto& node : point.nodes) sum += rounded_length(node.burn, rounding);
        for (std::size_t b = 0; b < bounds.size(); ++b)
            sum += bounds[b].weight * point.bounds[b].value;
        return sum + inner(step_.defect_multipliers, point.defects);
    }

    /// By how much the trial lowers the Lagrangian, at the step's multipliers.
    [[nodiscard]] double lagrangian_gain() const {
        double gain = cost(here_, now_.rounding) - cost(trial, now_.rounding);
        for (std::size_t b = 0; b < bounds.size(); ++b)
            gain += step_.bound_multipliers[b] * (here_.bounds[b].value - trial.bounds[b].value);
        return gain;
    }

    Verdict verdict() {
        Verdict found;
        step_.joins.closing(work_, defect_work_ = here_.defects);
        const double to_close = inner(defect_work_, here_.defects);
        add(work_, -1.0, step_.change);
        found.seeking = largest(work_);
        found.promised = share_ * (1 - share_ / 2) * (model_.bend(step_.change) + to_close);
        if (!trial.is_sound) return found;

        step_.joins.to_multipliers(defect_work_ = trial.defects);
        found.closing_cost = inner(defect_work_, trial.defects) / 2;
        const double gained = lagrangian_gain() + to_close / 2 - found.closing_cost;
        found.kept_promise = gained / max(found.promised, tiny);

        Field<R>& surprise = defect_work_ = trial.defects;
        for (std::size_t n = 0; n + 1 < move_.size(); ++n) {
            add(surprise[n], -1.0, here_.defects[n]);
            add(surprise[n], -1.0, times(here_.nodes[n].defect_jacobian, move_[n]));
            add(surprise[n], -1.0, times(here_.nodes[n].defect_jacobian_by_next, move_[n + 1]));
        }
        step_.joins.closing(work_, surprise);
        const bool is_all_rounding = longest_ < least_radius;
        found.bend =
            is_all_rounding ? 0 : std::sqrt(inner(work_, work_) / max(inner(move_, move_), tiny));
        return found;
    }

    void learn() {
        Field<W>& turn = work_;
        turn.assign(move_.size(), {});
        trial.add_defect_gradient(turn, 1.0, step_.defect_multipliers);
        here_.add_defect_gradient(turn, -1.0, step_.defect_multipliers);
        for (std::size_t b = 0; b < bounds.size(); ++b) {
            const double pull = step_.bound_multipliers[b] + bounds[b].weight;
            add(turn[bounds[b].node], pull, trial.bounds[b].jacobian);
            add(turn[bounds[b].node], -pull, here_.bounds[b].jacobian);
        }
        memory_.remember(move_, turn, effort_.memory);
    }

    void take(const Verdict& found) {
        for (std::size_t n = 0; n < move_.size(); ++n) {
            const auto& node = here_.nodes[n];
            primers_[n] = BurnModel(node.burn, primers_[n], now_.rounding)
                              .primer_after(times(node.burn_jacobian, move_[n]));
        }
        variables_ = asked;
        std::swap(here_, trial);
        if (is_optimising()) now_.outlook = cost(here_, 0) + found.closing_cost;
    }

    /// Sets how far, and how boldly, the next step goes.
    void adapt(const Verdict& found, bool is_accepted) {
        double growth = std::clamp(wanted_bend / max(found.bend, tiny), least_growth, most_growth);
        if (!is_accepted) growth = min(growth, 0.5);
        const double radius = growth * share_ * longest_;
        now_.trust_radius = min(growth > 1 ? max(radius, now_.trust_radius) : radius, most_radius);

        if (!is_optimising()) {
            const bool is_hard = share_ < 1 || found.bend > wanted_bend;
            now_.slack =
                is_hard ? max(slack_factor * now_.slack, least_slack) : now_.slack / slack_factor;
        } else {
            // Damping shortens the part of a step that seeks a lower cost, and not that which
            // joins.
            const double factor = found.seeking > allowed_radius(0.5) ? 2.5
                                  : found.kept_promise < poor         ? 2.0
                                  : found.kept_promise > good         ? 0.4
                                                                      : 1.0;
            now_.damping = std::clamp(now_.damping * factor, least_damping, most_damping);
        }
        const bool is_whole = share_ == 1, is_sharp = now_.rounding <= effort_.last_rounding;
        now_.calm = is_whole && is_sharp && found.promised < effort_.gain ? now_.calm + 1 : 0;
        if (is_optimising() && is_whole && found.promised < sharpen_below * now_.rounding)
            now_.rounding = max(now_.rounding / 3, effort_.last_rounding);
    }

    void judge() {
        if (has_step_) {
            const Verdict found = verdict();
            const bool is_straight = found.bend < most_bend;
            const bool is_negligible = found.promised < effort_.gain;
            const bool is_accepted =
                is_straight && (!is_optimising() || is_negligible || found.kept_promise > 0);
            if (is_optimising() && is_straight && !is_negligible) learn();
            if (is_accepted) take(found);
            adapt(found, is_accepted);
        } else {
            now_.trust_radius = 0;
        }
        ++(is_optimising() ? now_.steps : now_.closings);
    }

    shooting::Effort effort_;
    Progress now_;
    Linearisation<W, R> here_;
    Field<W> variables_, move_, work_;
    Field<R> defect_work_;
    Field<3> primers_;
    Binding binding_;
    Memory<W> memory_;
    Model<W> model_;
    Step<W, R> step_;
    double longest_ = 0;  // The largest change of a variable in the whole step.
    double share_ = 0;    // Of that step, which is tried.
    bool has_step_ = false;
};

}  // namespace optimise
}  // namespace PERILUNE_TARGET
}  // namespace perilune

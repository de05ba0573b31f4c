// Linearises many chains as one batch. The coasts' partials come from the variational equations,
// and the nodes' from differences.
#pragma once

#include <bit>
#include <perilune/optimise/descent.hpp>
#include <tuple>

#include "halves.hpp"
#include "trials.hpp"

namespace perilune::shooting {

/// A chain that is being solved.
template <std::size_t W, std::size_t R>
struct Job {
    std::size_t chain = 0, first_node = 0;
    double dv_weight = 1;
    std::vector<Anchor> anchors;
    optimise::Descent<W, R> descent;
};

template <std::size_t W>
Variables padded(const optimise::Row<W>& row) {
    Variables z{};
    std::copy(row.begin(), row.end(), z.begin());
    return z;
}

template <std::size_t W, std::size_t R>
class Lineariser {
  public:
    Lineariser(const Problem& problem, Surroundings& world)
        : problem_(problem), world_(world), trials_(problem, world), halves_(world) {}

    /// Fills in the `trial` of each descent, at the variables that it has `asked` for.
    void run(std::span<Job<W, R>* const> jobs) {
        trials_.clear();
        nodes_.clear();
        firsts_.clear();
        for (const Job<W, R>* job : jobs) add_trials(*job);
        trials_.run();
        halves_.clear();
        for (std::size_t j = 0; j < jobs.size(); ++j) {
            if (nodes_of(j).empty()) continue;
            add_halves(*jobs[j], nodes_of(j));
            read_bounds(*jobs[j], nodes_of(j));
        }
        answer_quantities();
        halves_.run();
        for (std::size_t j = 0; j < jobs.size(); ++j) assemble(*jobs[j], nodes_of(j));
    }

  private:
    using Linearisation = optimise::Linearisation<W, R>;
    using Row = optimise::Row<W>;
    static constexpr bool has_mass = R == 7;
    /// Of a variable, for its partials: rounding and curvature then spoil them about alike.
    static constexpr double nudge = 3e-7;
    /// No sound step goes beyond, and one that did could ask for any date.
    static constexpr double farthest_variable = 40;
    static constexpr double slight_burn = 2e-3, spent_rounding = 1e-7;  // km/s

    /// A node's trials: its value, and then one for each free variable from the last to the first.
    struct Nudged {
        std::size_t first;
        unsigned free;
        std::size_t half = none;  // The first of the two of the coast after it.
        static constexpr std::size_t none = -1;

        [[nodiscard]] std::size_t count() const { return 1 + std::popcount(free); }
        /// Calls `visit(variable, trial)`.
        template <class Visit>
        void each(Visit visit) const {
            std::size_t trial = first;
            for (int i = W; i-- > 0;) {
                if (((free >> i) & 1U) != 0) visit(i, ++trial);
            }
        }
    };
    struct Question {
        const Node* like = nullptr;
        std::vector<Passage> passages;
        std::vector<std::tuple<Nudged, double, typename Linearisation::OfBound*>> askers;
    };

    std::span<Nudged> nodes_of(std::size_t j) {
        const std::size_t end = j + 1 < firsts_.size() ? firsts_[j + 1] : nodes_.size();
        return std::span(nodes_).subspan(firsts_[j], end - firsts_[j]);
    }

    void add_trials(const Job<W, R>& job) {
        firsts_.push_back(nodes_.size());
        if (!(optimise::largest(job.descent.asked) < farthest_variable)) return;
        for (std::size_t n = 0; n < job.anchors.size(); ++n) {
            const Anchor& anchor = job.anchors[n];
            const unsigned spent = has_mass && n > 0 ? 1U << optimise::slot::spent : 0;
            const Nudged& node = nodes_.emplace_back(
                Nudged{trials_.size(), (anchor.node->free | spent) & ((1U << W) - 1)});
            const Variables z = padded(job.descent.asked[n]);
            trials_.add(anchor, z);
            node.each([&](int i, std::size_t /*trial*/) {
                Variables nudged = z;
                nudged[i] += nudge;
                trials_.add(anchor, nudged, i > optimise::slot::time);
            });
        }
    }

    void add_halves(const Job<W, R>& job, std::span<Nudged> nodes) {
        for (std::size_t n = 0; n + 1 < nodes.size(); ++n) {
            const Node& node = *job.anchors[n].node;
            if (!node.coasts) continue;
            const Passage& left = trials_[nodes[n].first];
            const Passage& reached = trials_[nodes[n + 1].first];
            const double middle = (left.time_out + reached.time_in) / 2;
            nodes[n].half = halves_.size();
            halves_.add({left.state_out, left.time_out, middle}, world_.center_of(node.body),
                        node.leaving_s, node.center);
            halves_.add({reached.state_in, reached.time_in, middle},
                        world_.center_of(job.anchors[n + 1].node->body), -node.arriving_s,
                        node.center);
        }
    }

    /// The value of a function of a trial's number, and its partials.
    template <class Function>
    static double differenced(const Nudged& node, Row& partials, Function function) {
        const double value = function(node.first);
        partials = {};
        node.each([&](int i, std::size_t trial) {
            partials[i] = (function(trial) - value) * (1 / nudge);
        });
        return value;
    }

    void read_bounds(Job<W, R>& job, std::span<const Nudged> nodes) {
        const std::vector<Bound>& bounds = job.descent.bounds;
        job.descent.trial.bounds.assign(bounds.size(), {});
        for (std::size_t b = 0; b < bounds.size(); ++b) {
            const Bound& bound = bounds[b];
            auto& found = job.descent.trial.bounds[b];
            const Nudged& nudged = nodes[bound.node];
            const Node& node = *job.anchors[bound.node].node;
            if (bound.quantity == quantity::time) {
                const auto time = [&](int n, double sign, Row& partials) {
                    if ((nodes[n].free & variable::time) != 0) {
                        partials[optimise::slot::time] =
                            sign * job.anchors[n].chart.time_unit() / bound.scale;
                    }
                    return sign * trials_[nodes[n].first].time / bound.scale;
                };
                found.value = time(bound.node, 1, found.jacobian);
                if (bound.since >= 0) found.value += time(bound.since, -1, found.jacobian_by_since);
            } else if (bound.quantity == quantity::height) {
                const Body& body = world_.body(node.body);
                found.value = differenced(nudged, found.jacobian, [&](std::size_t trial) {
                    const Passage& passage = trials_[trial];
                    const double radius =
                        optimise::least_radius(passage.before, passage.after, body.gm);
                    return (radius - body.radius) / bound.scale;
                });
            } else {
                Question& question = questions_[{bound.quantity, node.body, node.arrives}];
                question.like = &node;
                question.askers.emplace_back(Nudged{question.passages.size(), nudged.free},
                                             bound.scale, &found);
                for (std::size_t k = 0; k < nudged.count(); ++k)
                    question.passages.push_back(trials_[nudged.first + k]);
            }
        }
    }

    void answer_quantities() {
        for (const auto& [key, question] : questions_) {
            std::vector<double> values(question.passages.size());
            problem_.quantities(std::get<0>(key), *question.like, question.passages, values.data());
            for (const auto& asker : question.askers) {
                const auto& [nudged, scale, found] = asker;
                const double inverse = 1 / scale;
                found->value = differenced(nudged, found->jacobian,
                                           [&](std::size_t k) { return values[k] * inverse; });
            }
        }
        questions_.clear();
    }

    /// The partials of `sign` times the end of a half. `drift` is the defect's rate as the meeting
    /// moves, which it does by half of any change of a node's time.
    void half_partials(const Nudged& node, const Transition& half, double sign, const State& drift,
                       optimise::Block<R, W>& partials) const {
        const auto time = sign > 0 ? &Passage::time_out : &Passage::time_in;
        const auto state = sign > 0 ? &Passage::state_out : &Passage::state_in;
        const Passage& own = trials_[node.first];
        State by_time;
        for (std::size_t r = 0; r < 6; ++r)
            by_time[r] = sign * (half.by_shift[r] - half.rates[r]) + drift[r] / 2;
        node.each([&](int i, std::size_t trial) {
            State change = trials_[trial].*state;
            optimise::add(change, -1.0, own.*state);
            const State moved = Halves::carried(half, change);
            const double delay = trials_[trial].*time - own.*time;
            for (std::size_t r = 0; r < 6; ++r)
                partials[r][i] = (sign * moved[r] + delay * by_time[r]) * (1 / nudge);
        });
    }

    void join(Linearisation& point, std::size_t n, const Nudged& node, const Nudged& next) const {
        auto& [burn, burn_jacobian, own, by_next] = point.nodes[n];
        if constexpr (has_mass) {
            point.defects[n][6] = differenced(node, own[6], [&](std::size_t trial) {
                const Passage& passage = trials_[trial];
                return passage.spent + optimise::rounded_length(passage.local_burn, spent_rounding);
            });
            point.defects[n][6] += differenced(
                next, by_next[6], [&](std::size_t trial) { return -trials_[trial].spent; });
        }
        if (node.half == Nudged::none) return;
        const Transition& ahead = halves_[node.half];
        const Transition& behind = halves_[node.half + 1];
        State drift;
        for (std::size_t r = 0; r < 6; ++r) {
            point.defects[n][r] = ahead.state[r] - behind.state[r];
            drift[r] = ahead.rates[r] - behind.rates[r];
        }
        half_partials(node, ahead, 1, drift, own);
        half_partials(next, behind, -1, drift, by_next);
    }

    /// Spoils the join after a burn that does not end before the next begins. Other nodes may pass
    /// each other, since a coast can be flown backward.
    void check_turns(Linearisation& point, std::span<const Nudged> nodes) const {
        std::size_t earlier = Nudged::none;
        for (std::size_t n = 0; n < nodes.size(); ++n) {
            const Passage& passage = trials_[nodes[n].first];
            if (!std::isfinite(passage.time_in + passage.time_out)) point.defects[n].fill(nan);
            if (!(optimise::rounded_length(passage.local_burn, 0) > slight_burn)) continue;
            if (earlier != Nudged::none &&
                passage.time_in <= trials_[nodes[earlier].first].time_out)
                point.defects[earlier].fill(nan);
            earlier = n;
        }
    }

    static bool is_finite(const Linearisation& point) {
        Row sum{};
        for (std::size_t n = 0; n < point.nodes.size(); ++n) {
            const auto& node = point.nodes[n];
            for (std::size_t a = 0; a < 3; ++a)
                optimise::add(sum, node.burn[a], node.burn_jacobian[a]);
            optimise::add_transposed(sum, node.defect_jacobian, point.defects[n]);
            optimise::add_transposed(sum, node.defect_jacobian_by_next, point.defects[n]);
        }
        for (const auto& bound : point.bounds) optimise::add(sum, bound.value, bound.jacobian);
        return std::isfinite(optimise::inner(sum, sum));
    }

    void assemble(Job<W, R>& job, std::span<const Nudged> nodes) const {
        Linearisation& point = job.descent.trial;
        point.is_sound = false;
        if (nodes.empty()) return;
        point.nodes.assign(nodes.size(), {});
        point.defects.assign(nodes.size(), {});
        for (std::size_t n = 0; n < nodes.size(); ++n) {
            for (std::size_t a = 0; a < 3; ++a) {
                point.nodes[n].burn[a] =
                    differenced(nodes[n], point.nodes[n].burn_jacobian[a], [&](std::size_t trial) {
                        return job.dv_weight * trials_[trial].local_burn[a];
                    });
            }
            if (n + 1 < nodes.size()) join(point, n, nodes[n], nodes[n + 1]);
        }
        check_turns(point, nodes);
        point.is_sound = is_finite(point);
    }

    const Problem& problem_;
    Surroundings& world_;
    Trials trials_;
    Halves halves_;
    std::vector<Nudged> nodes_;
    std::vector<std::size_t> firsts_;  // Of each job's nodes.
    std::map<std::tuple<int, int, bool>, Question> questions_;
};

}  // namespace perilune::shooting

// How the craft goes through many nodes at once, each at several values of its variables.
#pragma once

#include <map>
#include <perilune/kepler.hpp>

#include "surroundings.hpp"

namespace perilune::shooting {

using optimise::Variables;

/// A node, with what does not change while it is solved.
struct Anchor {
    const Node* node;
    optimise::Chart chart;
    optimise::Axes moon;  // At its own time, if it turns with one.
    double spent;         // The dv of the earlier burns.
};

/// Of one chain's nodes.
inline void anchor(std::span<const Node> nodes, Surroundings& world, std::vector<Anchor>& anchors) {
    anchors.clear();
    double spent = 0;
    for (const Node& node : nodes) {
        const double time = world.reach(node.body, node.time);
        const Body& body = world.body(node.body);
        const optimise::Axes moon =
            body.is_moon ? optimise::Axes::orbital(world.offset(node.body, body.parent, time))
                         : optimise::Axes{};
        anchors.push_back({&node, {node, body}, moon, spent});
        spent += optimise::norm(optimise::vector_of(node.burn));
    }
}

class Trials {
  public:
    Trials(const Problem& problem, Surroundings& world) : problem_(problem), world_(world) {}

    void clear() { trials_.clear(); }
    [[nodiscard]] std::size_t size() const { return trials_.size(); }
    [[nodiscard]] const Passage& operator[](std::size_t i) const { return passages_[i]; }

    /// If it `is_in_place`, its time and its state are those of the trial before.
    void add(const Anchor& anchor, const Variables& z, bool is_in_place = false) {
        trials_.push_back({&anchor, z, is_in_place});
    }

    /// Unless `with_engine`, every burn is left an impulse.
    void run(bool with_engine = true) {
        if (passages_.size() < trials_.size()) passages_.resize(trials_.size());
        own_.resize(trials_.size());
        for (std::size_t i = 0; i < trials_.size(); ++i) {
            const auto& [anchor, z, is_in_place] = trials_[i];
            const double time = passages_[i].time =
                world_.reach(anchor->node->body, anchor->chart.time(z));
            if (is_in_place) continue;
            if (anchor->node->kind == Kind::on_path) {
                ask_path(i, time);
            } else {
                own_[i] = turned_with_its_moon(*anchor, anchor->chart.state(z), time);
            }
        }
        answer_paths();
        for (std::size_t i = 0; i < trials_.size(); ++i) as_impulse(i);
        if (with_engine && problem_.engine.thrust > 0) burn_finitely();
    }

  private:
    using Vector = optimise::Vector;

    struct Trial {
        const Anchor* anchor;
        Variables z;
        bool is_in_place;
    };
    struct PathRequest {
        std::vector<std::size_t> trials;
        std::vector<double> times, phases;
    };
    struct Burns {
        std::vector<std::size_t> trials;
        std::vector<Arc> arcs;
        std::vector<double> thrusts;
    };

    State turned_with_its_moon(const Anchor& anchor, const State& state, double time) {
        const Body& body = world_.body(anchor.node->body);
        if (!body.is_moon) return state;
        if (time != moon_time_ || anchor.node->body != moon_) {
            moon_axes_ =
                optimise::Axes::orbital(world_.offset(anchor.node->body, body.parent, time));
            moon_time_ = time;
            moon_ = anchor.node->body;
        }
        return optimise::state_of(moon_axes_.out_of(anchor.moon.into(position_of(state))),
                                  moon_axes_.out_of(anchor.moon.into(velocity_of(state))));
    }

    void ask_path(std::size_t i, double time) {
        const Trial& trial = trials_[i];
        own_[i] = unknown_state;
        if (!std::isfinite(time)) return;
        PathRequest& request = requests_[trial.anchor->node->path];
        request.trials.push_back(i);
        request.times.push_back(time);
        request.phases.push_back(trial.anchor->chart.phase(trial.z));
    }

    void answer_paths() {
        for (const auto& [path, request] : requests_) {
            std::vector<State> states(request.trials.size());
            problem_.paths(path, request.times, request.phases, states[0].data());
            for (std::size_t k = 0; k < states.size(); ++k) {
                const Trial& trial = trials_[request.trials[k]];
                const optimise::Rotation turn({0, 0, trial.anchor->chart.node_offset(trial.z)});
                own_[request.trials[k]] =
                    optimise::state_of(turn(position_of(states[k])), turn(velocity_of(states[k])));
            }
        }
        requests_.clear();
    }

    State origin(const Node& node, double time) {
        return world_.offset(node.body, world_.center_of(node.body), time);
    }

    void as_impulse(std::size_t i) {
        const auto& [anchor, z, is_in_place] = trials_[i];
        Passage& passage = passages_[i];
        if (is_in_place) own_[i] = own_[i - 1];
        anchor->chart.burn(z, own_[i], passage);
        passage.spent = anchor->spent + z[optimise::slot::spent];
        passage.time_in = passage.time_out = passage.time;
        const State place = origin(*anchor->node, passage.time);
        passage.state_in = place + passage.before;
        passage.state_out = place + passage.after;
        passage.direction = passage.turn = {};
    }

    /// Sets the times and the direction of a burn, and gives the parameters of its force.
    std::array<double, 9> aim(std::size_t i) {
        constexpr double steering_unit = 3;  // Times the rate at which the velocity turns.
        const auto& [mass, thrust, exhaust_speed] = problem_.engine;
        const Node& node = *trials_[i].anchor->node;
        Passage& passage = passages_[i];
        const Vector change = velocity_of(passage.after) - velocity_of(passage.before);
        const double dv = optimise::norm(change);
        const Vector direction = optimise::unit(dv > 0 ? change : velocity_of(passage.before));
        const Vector r = position_of(passage.before);
        const Vector v = velocity_of(passage.before) + scaled(change, 0.5);
        const double steering = node.steering + trials_[i].z[optimise::slot::steering];
        const double rate = world_.body(node.body).gm * rsqrt_cubed(dot(r, r)) / dot(v, v) *
                            (node.kind == Kind::waypoint ? 0 : 1 + steering_unit * steering);
        const Vector turn = cross(scaled(cross(r, v), rate), direction);

        const double first_mass = mass * std::exp(-passage.spent / exhaust_speed);
        const double propellant = -first_mass * std::expm1(-dv / exhaust_speed);
        const double flow = thrust / exhaust_speed, middle_mass = first_mass - propellant / 2;
        passage.time_in = world_.reach(node.body, passage.time - propellant / flow / 2);
        passage.time_out = world_.reach(node.body, passage.time + propellant / flow / 2);
        passage.direction = optimise::array_of(direction);
        passage.turn = optimise::array_of(turn);
        return {passage.time,
                thrust / middle_mass,
                flow / middle_mass,
                direction.x,
                direction.y,
                direction.z,
                turn.x,
                turn.y,
                turn.z};
    }

    void burn_finitely() {
        std::map<int, Burns> by_center;
        for (std::size_t i = 0; i < trials_.size(); ++i) {
            const std::array<double, 9> thrust = aim(i);
            const Node& node = *trials_[i].anchor->node;
            const Passage& passage = passages_[i];
            if (passage.time_in == passage.time_out) continue;
            const double near = node.arrives ? passage.time_out : passage.time_in;
            const double far = node.arrives ? passage.time_in : passage.time_out;
            if (node.kind == Kind::on_path) {
                ask_path(i, near);
            } else {
                own_[i] = kepler(own_[i], near - passage.time, world_.body(node.body).gm)
                              .value_or(unknown_state);
            }
            Burns& burns = by_center[world_.center_of(node.body)];
            burns.trials.push_back(i);
            burns.arcs.push_back({origin(node, near), near, far});
            burns.thrusts.insert(burns.thrusts.end(), thrust.begin(), thrust.end());
        }
        answer_paths();
        for (auto& [center, burns] : by_center) {
            for (std::size_t k = 0; k < burns.arcs.size(); ++k)
                burns.arcs[k].state = burns.arcs[k].state + own_[burns.trials[k]];
            const std::vector<State>& ends = world_.burn(center, burns.arcs, burns.thrusts);
            for (std::size_t k = 0; k < ends.size(); ++k) {
                const bool arrives = trials_[burns.trials[k]].anchor->node->arrives;
                Passage& passage = passages_[burns.trials[k]];
                passage.state_in = arrives ? ends[k] : burns.arcs[k].state;
                passage.state_out = arrives ? burns.arcs[k].state : ends[k];
            }
        }
    }

    const Problem& problem_;
    Surroundings& world_;
    std::vector<Trial> trials_;
    std::vector<Passage> passages_;
    std::vector<State> own_;  // On the node's own side of its burn.
    std::map<int, PathRequest> requests_;
    optimise::Axes moon_axes_{};
    double moon_time_ = nan;
    int moon_ = -1;
};

}  // namespace perilune::shooting

// One thread's view of the bodies: where they are, and flights among them.
#pragma once

#include <algorithm>
#include <perilune/dynamics/ephemeris_model.hpp>
#include <perilune/optimise/nodes.hpp>
#include <stdexcept>

namespace perilune::shooting {

using optimise::State;
using optimise::operator+;

inline constexpr double nan = std::numeric_limits<double>::quiet_NaN();
inline constexpr State unknown_state{nan, nan, nan, nan, nan, nan};

/// The start of an arc, and its end time.
struct Arc {
    State state;
    double t0, t1;
};

class Surroundings {
  public:
    Surroundings(const Problem& problem, Execution execution)
        : problem_(problem), execution_(std::move(execution)), bodies_(problem.bodies.size()) {
        for (int b = 0; b < body_count(); ++b) take(b, problem.bodies[b]);
    }

    [[nodiscard]] const Body& body(int number) const { return bodies_[number].body; }
    [[nodiscard]] int body_count() const { return static_cast<int>(bodies_.size()); }
    /// What the arcs on either side of a node are integrated about.
    [[nodiscard]] int center_of(int number) const {
        return body(number).is_moon ? body(number).parent : number;
    }

    /// The time, once the tables of a body and of its centre hold it; or NaN if they cannot.
    double reach(int number, double time) {
        for (const int each : {number, center_of(number)}) {
            const double first = body(each).first, last = body(each).last;
            if (time >= first && time <= last) continue;
            if (!std::isfinite(time) || !problem_.wider_tables) return nan;
            take(each, problem_.wider_tables(each, std::min(time, first), std::max(time, last)));
        }
        return time;
    }

    /// The state of one body from another, which is itself, its parent or its child.
    State offset(int number, int center, double time) {
        if (number == center) return {};
        const auto [sign, motion] = motion_between(number, center, time);
        return optimise::state_of(scaled(motion.position, sign), scaled(motion.velocity, sign));
    }
    State offset_rates(int number, int center, double time) {
        const auto [sign, motion] = motion_between(number, center, time);
        return optimise::state_of(scaled(motion.velocity, sign), scaled(motion.acceleration, sign));
    }

    void coast(int center, std::span<const Arc> arcs, std::vector<Transition>& ends) {
        ends.resize(arcs.size());
        const Body& about = body(center);
        transition_batch({.forces = about.smooth != nullptr ? about.smooth : about.forces,
                          .options = problem_.coasts,
                          .count = arcs.size(),
                          .y0 = {arcs[0].state.data(), stride},
                          .t0 = {&arcs[0].t0, stride},
                          .t1 = {&arcs[0].t1, stride},
                          .ends = ends.data()},
                         execution_);
        if (about.smooth == nullptr) return;
        fly(center, *about.forces, problem_.coasts, arcs);
        for (std::size_t i = 0; i < arcs.size(); ++i) ends[i].state = states_[i];
    }

    /// `thrusts` are the parameters of a thrust force, for each arc.
    const std::vector<State>& burn(int center, std::span<const Arc> arcs,
                                   std::span<const double> thrusts) {
        Forces forces = *body(center).forces;
        std::vector<Force> list(forces.list.begin(), forces.list.end());
        list.push_back({force::Thrust<double>::name, thrusts});
        forces.list = list;
        fly(center, forces, problem_.burns, arcs);
        return states_;
    }

  private:
    static constexpr std::size_t stride = sizeof(Arc) / sizeof(double);

    struct Known {
        Body body;
        Track<double> orbit;
        Method method;
    };

    void take(int number, const Body& given) {
        Known& known = bodies_[number];
        known.body = given;
        if (given.orbit.powers != nullptr) known.orbit.follow(given.orbit);
        const bool needs_velocity =
            given.forces != nullptr && EphemerisModel<>(*given.forces).needs_velocity();
        known.method = needs_velocity ? Method::dop853 : Method::rkn86;
    }

    std::pair<double, const Motion<double>&> motion_between(int number, int center, double time) {
        const bool is_child = body(number).parent == center;
        const int child = is_child ? number : center;
        if (body(child).parent != number + center - child || body(child).orbit.powers == nullptr)
            throw std::invalid_argument("a change of centre needs a body's orbit about its parent");
        return {is_child ? 1 : -1, bodies_[child].orbit.motion(time)};
    }

    void fly(int center, const Forces& forces, const IntegrationOptions& options,
             std::span<const Arc> arcs) {
        states_.resize(arcs.size());
        endings_.resize(arcs.size());
        propagate_batch({.model = Model::ephemeris,
                         .forces = &forces,
                         .method = bodies_[center].method,
                         .options = options,
                         .count = arcs.size(),
                         .y0 = {arcs[0].state.data(), stride},
                         .t0 = {&arcs[0].t0, stride},
                         .t1 = {&arcs[0].t1, stride},
                         .y1 = states_[0].data(),
                         .endings = endings_.data()},
                        execution_);
    }

    const Problem& problem_;
    Execution execution_;
    std::vector<Known> bodies_;
    std::vector<State> states_;
    std::vector<Ending> endings_;
};

}  // namespace perilune::shooting

#pragma once

#include <perilune/dynamics/gravity.hpp>
#include <perilune/dynamics/track.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

/// Motion about a central body, with third bodies from tables, J2, sunlight and thrust.
/// It holds the tables' current segments for lanes of type T, so each thread needs its own.
template <class T = double>
class EphemerisModel {
  public:
    static constexpr bool differentiable = true;

    explicit EphemerisModel(const Forces& forces)
        : forces_(forces),
          net_gm_(forces.gm - forces.radiation),
          oblate_(forces.oblateness.j2_radius_squared != 0),
          thrusting_(forces.thrust.acceleration != 0) {
        for (int b = 0; b < forces.body_count; ++b) {
            tracks_[b].follow(forces.bodies[b].position);
            net_gms_[b] = forces.bodies[b].gm - forces.bodies[b].radiation;
        }
        if (oblate_) pole_.follow(forces.oblateness.pole);
    }

    template <class Time, class State>
    void operator()(const Time& t, const State& y, State& rates) {
        const auto r = position_of(y);
        auto acceleration = point_mass(net_gm_, r);
        for (int b = 0; b < forces_.body_count; ++b) {
            const Vec3<Time> place = tracks_[b].position(t);
            // The first term is the body's pull on the centre, which carries the frame.
            acceleration = acceleration - attraction(forces_.bodies[b].gm, place);
            acceleration = acceleration - attraction(net_gms_[b], r - place);
        }
        // Fresh copies for the calls, so that the originals need never leave their registers.
        if (oblate_) acceleration = acceleration + oblateness(t * 1.0, scaled(r, 1.0));
        if (thrusting_) acceleration = acceleration + thrust(t * 1.0);
        set_rates(y, acceleration, rates);
    }

    /// A step covers less than half of the way to any body. Error control cannot see a body that
    /// a long step jumps over, and on the way down to one it would reject every other step.
    template <class State>
    T longest_step(const T& t, const T& heading, const State& y) {
        const Vec3<T> r{value_of(y[0]), value_of(y[1]), value_of(y[2])};
        const Vec3<T> v{value_of(y[3]), value_of(y[4]), value_of(y[5])};
        const auto closing = [&](const Vec3<T>& apart, const Vec3<T>& speed) PERILUNE_LAMBDA {
            return -heading * dot(apart, speed) * rough_reciprocal(dot(apart, apart));
        };
        T rate = max(closing(r, v), T(1e-30));
        for (int b = 0; b < forces_.body_count; ++b) {
            const Motion<T>& body = tracks_[b].motion(t);
            rate = max(closing(r - body.position, v - body.velocity), rate);
        }
        return 0.42 * rough_reciprocal(rate);
    }

    /// The model's own track of a table, if it has one, for events to share.
    Track<T>* track_of(const TableView& table) {
        for (int b = 0; b < forces_.body_count; ++b) {
            if (tracks_[b].follows(table)) return &tracks_[b];
        }
        return nullptr;
    }

  private:
    template <class Time, class S>
    [[gnu::noinline]] Vec3<S> oblateness(const Time& t, const Vec3<S>& r) {
        const Oblateness& term = forces_.oblateness;
        const Vec3<Time> pole = pole_.position(t);
        if (term.body < 0) return zonal_j2(forces_.gm * term.j2_radius_squared, r, pole);
        const double strength = forces_.bodies[term.body].gm * term.j2_radius_squared;
        const Vec3<Time> place = tracks_[term.body].position(t);
        return zonal_j2(strength, r - place, pole) + zonal_j2(strength, place, pole);
    }

    template <class Time>
    [[nodiscard, gnu::noinline]] Vec3<Time> thrust(const Time& t) const {
        const Thrust& engine = forces_.thrust;
        const Vec3<Time> aim = position_of(engine.direction) + scaled(position_of(engine.turn), t);
        return scaled(aim, engine.acceleration * rsqrt(dot(aim, aim)) *
                               reciprocal(1.0 - engine.mass_rate * t));
    }

    Track<T> tracks_[Forces::max_bodies];
    Track<T> pole_;
    Forces forces_;
    double net_gm_;  // Less the push of its light.
    std::array<double, Forces::max_bodies> net_gms_{};
    bool oblate_, thrusting_;
};

}  // namespace PERILUNE_TARGET
}  // namespace perilune

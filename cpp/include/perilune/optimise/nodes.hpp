// What a node's variables mean. They are zero at its own values, and 1 is a large change.
#pragma once

#include <cmath>
#include <perilune/shooting.hpp>
#include <perilune/vec3.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {
namespace optimise {

using Vector = Vec3<double>;
using State = std::array<double, 6>;

/// Places among a node's variables, as in the bits of Node::free.
namespace slot {
inline constexpr int tilt = 0, advance = 2, radius = 3, energy = 4, path_angle = 5;
inline constexpr int phase = 0, node_offset = 1;
inline constexpr int time = 6, along = 7, across = 8, outward = 9, steering = 10, spent = 11;
inline constexpr int without_mass = 10, count = 12;
}  // namespace slot
using Variables = std::array<double, slot::count>;

inline double norm(const Vector& a) { return std::sqrt(dot(a, a)); }
inline Vector unit(const Vector& a) { return scaled(a, 1 / norm(a)); }
inline Vector vector_of(const std::array<double, 3>& a) { return {a[0], a[1], a[2]}; }
inline std::array<double, 3> array_of(const Vector& a) { return {a.x, a.y, a.z}; }
inline State state_of(const Vector& r, const Vector& v) { return {r.x, r.y, r.z, v.x, v.y, v.z}; }
inline State operator+(State a, const State& b) {
    for (std::size_t i = 0; i < 6; ++i) a[i] += b[i];
    return a;
}

struct Axes {
    Vector x, y, z;

    /// Along the position, ahead, and along the angular momentum.
    static Axes orbital(const State& state) {
        const Vector x = unit(position_of(state));
        const Vector z = unit(cross(position_of(state), velocity_of(state)));
        return {x, cross(z, x), z};
    }
    /// Along the velocity, across the plane, and outward.
    static Axes of_velocity(const State& state) {
        const Vector along = unit(velocity_of(state));
        const Vector across = unit(cross(position_of(state), velocity_of(state)));
        return {along, across, cross(along, across)};
    }
    [[nodiscard]] Vector into(const Vector& a) const { return {dot(x, a), dot(y, a), dot(z, a)}; }
    [[nodiscard]] Vector out_of(const Vector& a) const {
        return scaled(x, a.x) + scaled(y, a.y) + scaled(z, a.z);
    }
};

/// Rodrigues' formula, for a vector of angles.
class Rotation {
  public:
    explicit Rotation(const Vector& angles) : angles_(angles) {
        if (const double half = norm(angles) / 2; half != 0) {
            const double sinc = std::sin(half) / half;
            first_ = sinc * std::cos(half);
            second_ = sinc * sinc / 2;
        }
    }
    Vector operator()(const Vector& a) const {
        const Vector once = cross(angles_, a);
        return a + scaled(once, first_) + scaled(cross(angles_, once), second_);
    }

  private:
    Vector angles_;
    double first_ = 1, second_ = 0.5;
};

/// The periapsis, if the craft is near it and on its way there as time runs in `sense`; or else
/// its own radius.
inline double lowest_radius(const State& state, double gm, double sense) {
    const Vector r = position_of(state);
    const Vector v = velocity_of(state);
    const double radius = norm(r);
    const double sinking = sense * dot(r, v) / radius;
    const double speed_squared = dot(v, v);
    if (!(sinking < 0 && speed_squared * radius > gm)) return radius;
    const double semi_latus = radius * radius * max(speed_squared - sinking * sinking, 0.0) / gm;
    const double e = std::sqrt(max(1 + semi_latus * (speed_squared / gm - 2 / radius), 0.0));
    return semi_latus / (1 + e);
}

inline double least_radius(const State& before, const State& after, double gm) {
    return min(lowest_radius(before, gm, -1), lowest_radius(after, gm, 1));
}

/// A node's state and burn as functions of its variables.
class Chart {
  public:
    Chart(const shooting::Node& node, const shooting::Body& body)
        : node_(&node), gm_(body.gm), escape_c3_(body.gm / body.sphere_of_influence) {
        const Vector r = position_of(node.state);
        const Vector v = velocity_of(node.state);
        radius_ = norm(r);
        c3_ = dot(v, v) - 2 * gm_ / radius_;
        first_change_ = scaled(vector_of(node.burn), node.arrives ? -1.0 : 1.0);
        if (node.kind == shooting::Kind::waypoint) {
            speed_unit_ = max(std::sqrt(gm_ / radius_), norm(v)) / 2;
            // Sliding along the path gains little and bends much, so it is made to seem a long way.
            time_unit_ = body.is_moon ? body.time_unit : radius_ / speed_unit_ / 12;
            return;
        }
        time_unit_ = node.kind == shooting::Kind::pass ? body.time_unit : node.time_unit;
        axes_ = Axes::orbital(node.state);
        path_angle_ = std::asin(dot(axes_.x, unit(v)));
        first_change_ = Axes::of_velocity(node.state).into(first_change_);
        is_deep_ = 2 * gm_ / radius_ > deep_in_a_well * deep_in_a_well && escape_c3_ > 0;
        const Vector other = Vector{norm(v), 0, 0} + first_change_;
        other_c3_ = dot(other, other) - 2 * gm_ / radius_;
        const Vector heading = unit(other);
        const Vector outward = unit(cross(heading, {0, 1, 0}));
        heading_ = {heading, cross(outward, heading), outward};
    }

    [[nodiscard]] double time_unit() const { return time_unit_; }
    [[nodiscard]] double time(const Variables& z) const {
        return node_->time + z[slot::time] * time_unit_;
    }
    [[nodiscard]] double phase(const Variables& z) const {
        return node_->phase + z[slot::phase] * node_->phase_unit;
    }
    [[nodiscard]] double node_offset(const Variables& z) const {
        return node_->node_offset + z[slot::node_offset];
    }

    /// Of a waypoint or a pass, before any turn with a moon.
    [[nodiscard]] State state(const Variables& z) const {
        if (node_->kind == shooting::Kind::waypoint) {
            State moved = node_->state;
            for (std::size_t i = 0; i < 3; ++i) {
                moved[i] += radius_ / 2 * z[i];
                moved[i + 3] += speed_unit_ * z[i + 3];
            }
            return moved;
        }
        const double radius = radius_ * std::exp(z[slot::radius]);
        const double c3 = c3_ + z[slot::energy] * energy_unit(c3_);
        const double speed = std::sqrt(c3 + 2 * gm_ / radius);
        const double path_angle = path_angle_ + z[slot::path_angle] / 2;
        const Rotation turn(axes_.out_of({z[slot::tilt], z[slot::tilt + 1], z[slot::advance]}));
        const Vector outward = turn(axes_.x);
        const Vector heading =
            scaled(outward, std::sin(path_angle)) + scaled(turn(axes_.y), std::cos(path_angle));
        return state_of(scaled(outward, radius), scaled(heading, speed));
    }

    /// Fills in both sides of the burn, given the node's own.
    void burn(const Variables& z, const State& own, shooting::Passage& passage) const {
        const Vector local = local_change(z, own);
        const bool is_far = node_->kind == shooting::Kind::waypoint;
        const Vector change = is_far ? local : Axes::of_velocity(own).out_of(local);
        const State other = state_of(position_of(own), velocity_of(own) + change);
        passage.before = node_->arrives ? other : own;
        passage.after = node_->arrives ? own : other;
        passage.local_burn = array_of(local);
    }

  private:
    /// Where the escape speed is over this, in km/s, a burn is counted by the energy that it adds.
    static constexpr double deep_in_a_well = 1;
    static constexpr double burn_unit = 0.3;  // km/s: elsewhere.
    static constexpr double turn_unit = 0.5;  // Radians, of the velocity by a burn.

    /// Near escape it is what reaches the sphere of influence.
    [[nodiscard]] double energy_unit(double c3) const { return std::abs(c3) + escape_c3_; }

    [[nodiscard]] Vector local_change(const Variables& z, const State& own) const {
        const Vector burn{z[slot::along], z[slot::across], z[slot::outward]};
        if (!is_deep_) return first_change_ + scaled(burn, burn_unit);
        const double gain = other_c3_ - c3_ + burn.x * energy_unit(other_c3_);
        const double speed = norm(velocity_of(own));
        const Vector heading = unit(heading_.out_of({1, turn_unit * burn.y, turn_unit * burn.z}));
        return scaled(heading, std::sqrt(speed * speed + gain)) - Vector{speed, 0, 0};
    }

    const shooting::Node* node_;
    double gm_, escape_c3_, radius_, c3_;
    double time_unit_ = 0, speed_unit_ = 0, path_angle_ = 0, other_c3_ = 0;
    Vector first_change_{};  // To the other side of the burn.
    Axes axes_{}, heading_{};
    bool is_deep_ = false;
};

}  // namespace optimise
}  // namespace PERILUNE_TARGET
}  // namespace perilune

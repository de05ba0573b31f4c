// The Q-law (Petropoulos 2004): thrust where the square of the dv still to go falls fastest.
//
// The size of the orbit is measured by its circular speed, as in Edelbaum's formula. That has no
// false minimum far from the goal, so Petropoulos' scaling of the axis is not needed.
#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <perilune/low_thrust.hpp>
#include <perilune/vec3.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

using Vector = Vec3<double>;

inline double length_of(const Vector& a) { return std::sqrt(dot(a, a)); }
inline Vector unit_or(const Vector& a, const Vector& otherwise) {
    const double length = length_of(a);
    return length > 1e-12 ? scaled(a, 1 / length) : otherwise;
}

/// The conic through a state.
struct Osculating {
    Osculating(const Vector& r, const Vector& v, double gm) : gm(gm) {
        const double distance = length_of(r);
        const Vector outward = scaled(r, 1 / distance);
        const Vector momentum = cross(r, v);
        const Vector eccentricity = scaled(cross(v, momentum), 1 / gm) - outward;
        h = length_of(momentum);
        normal = scaled(momentum, 1 / h);
        e = length_of(eccentricity);
        apse = unit_or(eccentricity, outward);
        inverse_axis = 2 / distance - dot(v, v) / gm;
    }

    [[nodiscard]] double periapsis() const { return h * h / (gm * (1 + e)); }
    [[nodiscard]] bool is_bound() const { return inverse_axis > 0 && e < 1; }

    double gm, h, e, inverse_axis;
    Vector normal{}, apse{};
};

/// The law on one bound orbit.
class QLaw {
  public:
    /// `progress` is the share of the expected dv that has been spent.
    QLaw(const Osculating& orbit, const SpiralStage& stage, const SpiralGains& gains,
         double progress)
        : orbit_(orbit), circular_(std::sqrt(orbit.gm * orbit.inverse_axis)) {
        const double e = orbit.e;
        const double shape = 1 - e * e;
        const double goal = std::sqrt(orbit.gm / gains.axis);
        const double speed_gap = beyond(circular_ - goal, stage.axis_tolerance / 2 * goal);
        const double shape_gap = beyond(e - gains.eccentricity, stage.eccentricity_tolerance);
        double plane_gap = 0;
        double lever = 1;  // The slowest speed at a node, over that of a circle of the same p.
        double lever_by_e = 0;
        if (!std::isnan(gains.inclination)) {
            const Vector pole = position_of(gains.pole);
            const Vector line = cross(pole, orbit.normal);
            const double tilt = std::atan2(length_of(line), dot(pole, orbit.normal));
            plane_gap = beyond(tilt - gains.inclination, stage.inclination_tolerance);
            node_ = unit_or(line, orbit.apse);
            const double along = std::min(std::abs(dot(node_, orbit.apse)), 1.0);
            const double root = std::sqrt(1 - e * e * (1 - along * along));
            lever = root - e * along;
            lever_by_e = -e * (1 - along * along) / root - along;
        }
        const double apse_gap = std::isnan(gains.argument) ? 0 : apse_gap_of(stage, gains);
        const double apse_squared = e * gains.eccentricity * apse_gap * apse_gap;
        const double square = circular_ * circular_ / shape;
        dv_to_go_ =
            std::sqrt(speed_gap * speed_gap + square * shape_gap * shape_gap / 4 +
                      square * lever * lever * plane_gap * plane_gap + square * apse_squared / 4);

        const double of_speed = std::pow((1 - e) / (1 + e), gains.oberth);
        const double of_shape = scheduled(gains.eccentricity_weight, progress) * square / 4;
        const double of_plane =
            scheduled(gains.inclination_weight, progress) * square * lever * lever;
        const double q_speed = of_speed * speed_gap * speed_gap;
        const double q_plane = of_plane * plane_gap * plane_gap;
        const double q_turns = of_shape * shape_gap * shape_gap + q_plane + of_shape * apse_squared;
        by_speed_ = 2 * (of_speed * speed_gap + q_turns / circular_);
        by_e_ = 2 * (of_shape * shape_gap + (e * q_turns - gains.oberth * q_speed) / shape +
                     q_plane * lever_by_e / lever);
        by_tilt_ = 2 * of_plane * plane_gap;
        by_apse_ = 2 * of_shape * gains.eccentricity * apse_gap;
        keep_clear(q_speed + q_turns, stage.floor, gains.clearance / orbit.inverse_axis);
        threshold_ = scheduled(gains.threshold, progress);
    }

    [[nodiscard]] bool has_arrived() const { return has_arrived_; }
    [[nodiscard]] double dv_to_go() const { return dv_to_go_; }
    [[nodiscard]] double threshold() const { return threshold_; }

    /// Minus the gradient of Q by the velocity, at any point of the orbit.
    [[nodiscard]] Vector descent(const Vector& r, const Vector& v) const {
        // Of the eccentricity vector's part along an axis, times GM.
        const auto gradient = [&](const Vector& axis) {
            return scaled(v, 2 * dot(axis, r)) - scaled(r, dot(axis, v)) - scaled(axis, dot(r, v));
        };
        const Vector of_size_shape_and_tilt =
            scaled(v, by_speed_ / circular_) - scaled(gradient(orbit_.apse), by_e_ / orbit_.gm) -
            scaled(orbit_.normal, by_tilt_ * dot(r, node_) / orbit_.h);
        if (by_apse_ == 0) return of_size_shape_and_tilt;
        // The argument grows as the apse turns, and falls as the node moves on.
        return of_size_shape_and_tilt -
               scaled(gradient(cross(orbit_.normal, orbit_.apse)), by_apse_ / orbit_.gm) +
               scaled(orbit_.normal, by_apse_ * orbit_.e * dot(r, node_lever_) / orbit_.h);
    }

    /// The greatest length of `descent` on the orbit.
    [[nodiscard]] double steepest() const {
        constexpr int points = 16;
        constexpr double turn_cosine = 0.9238795325112867, turn_sine = 0.3826834323650898;
        const Vector ahead = cross(orbit_.normal, orbit_.apse);
        const double p = orbit_.h * orbit_.h / orbit_.gm;
        double cosine = 1, sine = 0, most = 0;
        for (int k = 0; k < points; ++k) {
            const Vector outward = scaled(orbit_.apse, cosine) + scaled(ahead, sine);
            const Vector heading = scaled(ahead, orbit_.e + cosine) - scaled(orbit_.apse, sine);
            const Vector slope = descent(scaled(outward, p / (1 + orbit_.e * cosine)),
                                         scaled(heading, orbit_.h / p));
            most = std::max(most, dot(slope, slope));
            const double next = cosine * turn_cosine - sine * turn_sine;
            sine = sine * turn_cosine + cosine * turn_sine;
            cosine = next;
        }
        return std::sqrt(most);
    }

  private:
    /// The part of a gap that is beyond half of its tolerance, so that the law does not chatter.
    double beyond(double gap, double tolerance) {
        has_arrived_ = has_arrived_ && std::abs(gap) <= tolerance;
        return std::copysign(std::max(std::abs(gap) - tolerance / 2, 0.0), gap);
    }

    double apse_gap_of(const SpiralStage& stage, const SpiralGains& gains) {
        const Vector pole = position_of(gains.pole);
        const Vector line = cross(pole, orbit_.normal);
        const Vector node = unit_or(line, orbit_.apse);
        const Vector summit = cross(orbit_.normal, node);
        node_lever_ = scaled(summit, dot(pole, orbit_.normal) / std::max(length_of(line), 0.1));
        const double argument = std::atan2(dot(summit, orbit_.apse), dot(node, orbit_.apse));
        return beyond(std::remainder(argument - gains.argument, 2 * std::numbers::pi),
                      stage.inclination_tolerance);
    }

    static double scheduled(const std::array<double, 3>& knots, double progress) {
        const double place = 2 * std::min(progress, 1.0);
        return place < 1 ? std::lerp(knots[0], knots[1], place)
                         : std::lerp(knots[1], knots[2], place - 1);
    }

    /// Q is multiplied by 1 + (least / periapsis)^power, for the floor and for the clearance.
    void keep_clear(double q, double floor, double clear) {
        const auto sixteenth = [](double x) {
            for (int k = 0; k < 4; ++k) x *= x;
            return x;
        };
        const double periapsis = orbit_.periapsis();
        const double near = sixteenth(std::min(floor / periapsis, 1.2));
        const double of_floor = near * near * near * near;
        const double of_clearance = sixteenth(std::min(clear / periapsis, 2.0));
        const double share = q / (1 + of_floor + of_clearance);
        by_speed_ += share * 128 * of_floor / circular_;
        by_e_ += share * (64 * of_floor + 16 * of_clearance) / (1 - orbit_.e);
    }

    Osculating orbit_;
    double circular_;
    Vector node_{}, node_lever_{};
    double by_speed_ = 0, by_e_ = 0, by_tilt_ = 0;  // The partial derivatives of Q.
    double by_apse_ = 0;                            // That by the argument, over e.
    double dv_to_go_ = 0, threshold_ = 0;
    bool has_arrived_ = true;
};

}  // namespace PERILUNE_TARGET
}  // namespace perilune

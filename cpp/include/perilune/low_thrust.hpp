// Batches of low-thrust arcs: spirals under a feedback law, and extremals of optimal control.
#pragma once

#include <limits>
#include <perilune/batch.hpp>

namespace perilune {

enum class SpiralLaw : std::uint8_t {
    reach,     // The Q-law, until the orbit is the goal's.
    approach,  // The Q-law, until the craft is within `sphere` of the other body.
    brake,     // Against the velocity in the other body's turning frame, until the orbit is bound.
};

/// What the cases of a batch share. Units are km, s and kg.
struct SpiralStage {
    const Forces* forces = nullptr;
    SpiralLaw law = SpiralLaw::reach;
    double thrust = 0, exhaust_speed = 0;
    double gm = 0, radius = 0;
    double floor = 0, farthest = 0;  // Distances from the centre, beyond which a case ends.
    TableView sun{};                 // With none, there are no shadows.
    TableView other{};               // The Moon about the Earth, or the Earth about the Moon.
    double other_gm = 0, other_radius = 0, other_floor = 0, sphere = 0;
    double inner_belt = 0, outer_belt = 0;  // McIlwain's L of a dipole along z, as distances.
    double axis_tolerance = 0;              // A share of the axis.
    double eccentricity_tolerance = 0, inclination_tolerance = 0;
    double steps_per_revolution = 0;  // The steering is renewed at each.
    double rtol = 0;
};

struct SpiralState {
    double t;
    std::array<double, 6> state;
    double mass;
    double dark_since;  // NaN in sunlight.
};

/// The orbit to reach, and the gains of the law. A list runs from the start to `expected_dv`.
struct SpiralGains {
    double axis, eccentricity;  // For `brake`, `axis` is the apoapsis to get under.
    double inclination;         // To `pole`; NaN leaves the plane free.
    std::array<double, 3> pole;
    std::array<double, 3> eccentricity_weight, inclination_weight;
    std::array<double, 3> threshold;  // It coasts where thrust is less effective than this.
    double oberth;                    // From 0 to 1: how much a low periapsis is prized.
    double clearance;                 // The periapsis to keep above, as a share of the axis.
    double expected_dv;
    double wait_until, deadline;
    double quiet_distance;  // From the other body. Within it the craft coasts.
    /// Of the periapsis, from the ascending node on the plane of `pole`. NaN leaves it free.
    double argument = std::numeric_limits<double>::quiet_NaN();
};

enum class SpiralOutcome : std::uint8_t { arrived, late, too_low, lost, spent };

struct SpiralEnd {
    SpiralState last;
    double belt_seconds, longest_dark_seconds, lowest, revolutions;
    double dv_to_go;  // The law's own estimate.
    SpiralOutcome outcome;
};

/// One step: a constant thrust along direction + (t - start) turn, normalised.
struct SpiralStep {
    SpiralState start;
    double thrust;
    std::array<double, 3> direction, turn;
};

/// With `steps`, there must be one case, and its steps are added.
void spiral_batch(const SpiralStage& stage, std::span<const SpiralState> starts,
                  std::span<const SpiralGains> gains, SpiralEnd* ends,
                  std::vector<SpiralStep>* steps = nullptr, const Execution& execution = {});

/// Pontryagin's equations for the least propellant or time, in units in which the first mass is 1.
struct ExtremalModel {
    Model model = Model::two_body;
    double mu = 0;  // In the dynamics' own units, as are the forces.
    const Forces* forces = nullptr;
    double length = 1, time = 1;  // The units, in those of the dynamics.
    double acceleration = 0, exhaust_speed = 0;
    double sunlit_radius = 0;  // If positive, thrust falls beyond it as the inverse square.
    double smoothing = 0;      // Of the throttle. At 0 it is off or full.
    bool always_on = false;
    double rtol = 1e-12;
};

/// Position, velocity, their two costates, the mass, and the length of the velocity's costate at
/// which thrust begins to pay.
using Extremal = std::array<double, 14>;

/// Follows each start through its `times`, [count][moments], and fills `reached`,
/// [count][moments - 1]; with NaN where a case fails. Returns the times of the throttle's switches.
std::vector<double> follow_extremals(const ExtremalModel& model, std::span<const Extremal> starts,
                                     const double* times, std::size_t moments, Extremal* reached);

}  // namespace perilune

// A lander's flight about a point mass, outward from the ground to an orbit in the xy plane.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

namespace perilune {

enum class Joining : std::uint8_t {
    there,         // At the junction itself, which is on the x axis.
    on_its_conic,  // Anywhere on the conic through it.
    at_any_range,  // At its height and speeds, anywhere in the plane.
};

struct PoweredModel {
    double gm = 0;
    double exhaust_speed = 0;  // Negative for a descent, which is followed backward and gains mass.
    int steps = 1;             // In each segment.
    double radius = 0, climb = 0, speed = 0;  // Of the junction.
    Joining joining = Joining::there;
    double far_mass = 0;             // That a descent must come to.
    double seconds = 1;              // A miss of position is divided by this.
    std::array<double, 6> offset{};  // Of the true end from that about a point mass.

    /// The dv, and the misses that must vanish.
    [[nodiscard]] std::size_t values() const {
        return 6 + (joining == Joining::there) + (exhaust_speed < 0);
    }
};

/// Segments of steady thrust. `values` has the first position, velocity and mass; the first
/// direction; and for each segment its seconds, thrust and last direction. `tangents` has a row of
/// `width` partials for each of those numbers.
struct PoweredControls {
    std::span<const double> values;
    const double* tangents = nullptr;
    std::size_t width = 0;
};

/// Each array of partials has a last axis of `width`. The first two may be null.
struct PoweredOutput {
    double *points, *point_partials;  // [1 + segments * steps][7]
    double *values, *value_partials;
};

void follow_powered(const PoweredModel& model, const PoweredControls& controls,
                    const PoweredOutput& output);

/// The change along the tangents that leaves no miss, for the least dv, or if `only_closes` the
/// least change. The tangents should make the Hessian about the identity. It is empty on failure.
std::vector<double> optimise_powered(const PoweredModel& model, const PoweredControls& controls,
                                     bool only_closes, double tolerance);

}  // namespace perilune

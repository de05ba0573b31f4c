// Two-body propagation on any conic, by the universal variable chi.
#pragma once

#include <array>
#include <cmath>
#include <numbers>
#include <optional>
#include <perilune/vec3.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {
namespace universal {

/// Stumpff's functions c2 and c3.
struct Stumpff {
    double c2, c3;
};

inline Stumpff stumpff(double z) {
    if (std::abs(z) < 1) {
        double c2 = 1;
        double c3 = 1;
        for (int k = 9; k > 0; --k) {
            c2 = 1 - z * c2 / ((2 * k + 1) * (2 * k + 2));
            c3 = 1 - z * c3 / ((2 * k + 2) * (2 * k + 3));
        }
        return {c2 / 2, c3 / 6};
    }
    const double angle = std::sqrt(std::abs(z));
    if (z > 0) return {(1 - std::cos(angle)) / z, (angle - std::sin(angle)) / (z * angle)};
    return {(1 - std::cosh(angle)) / z, (angle - std::sinh(angle)) / (z * angle)};
}

/// Battin's U1 and U2, the radius, and sqrt(mu) t, all at one chi.
struct Point {
    double u1, u2, radius, time;
};

struct Conic {
    double r0, sigma0, alpha;

    [[nodiscard]] Point at(double chi) const {
        const Stumpff s = stumpff(alpha * chi * chi);
        const double u2 = chi * chi * s.c2;
        const double u3 = chi * chi * chi * s.c3;
        const double u1 = chi - alpha * u3;
        return {u1, u2, r0 * (1 - alpha * u2) + sigma0 * u1 + u2, r0 * u1 + sigma0 * u2 + u3};
    }

    /// Time grows with chi, so Newton's method in a bracket always ends. `time` is not negative.
    [[nodiscard]] Point reach(double time) const {
        double low = 0;
        double high = time / r0;
        while (high > 0 && at(high).time < time) {
            low = high;
            high *= 2;
        }
        double chi = high;
        double stride = 2 * high;
        for (int i = 0; i < 2200 && stride > 2e-16 * chi; ++i) {
            const Point p = at(chi);
            (p.time < time ? low : high) = chi;  // An overflow counts as too far.
            const double step = (p.time - time) / p.radius;
            if (std::abs(step) < 1e-12 * chi && std::isfinite(p.radius)) return at(chi - step);
            const bool good = chi - step > low && chi - step < high && std::abs(step) < stride / 2;
            const double next = good ? chi - step : (low + high) / 2;
            stride = std::abs(next - chi);
            chi = next;
        }
        return at(chi);
    }
};

}  // namespace universal

/// The state after `dt`. Nothing if the input is not valid or the arc ends at the centre.
inline std::optional<std::array<double, 6>> kepler(const std::array<double, 6>& state, double dt,
                                                   double mu) {
    const Vec3<double> r = position_of(state);
    const Vec3<double> v = velocity_of(state);
    const double r0 = std::sqrt(dot(r, r));
    const double alpha = 2 / r0 - dot(v, v) / mu;
    const double root_mu = std::sqrt(mu);
    if (!std::isfinite(alpha + dt + r0 + root_mu)) return std::nullopt;

    double time = root_mu * dt;
    if (alpha > 0) time = std::remainder(time, 2 * std::numbers::pi / (alpha * std::sqrt(alpha)));
    // Backward in time is forward with the velocity reversed.
    const double sense = time < 0 ? -1 : 1;
    const universal::Conic conic{r0, sense * dot(r, v) / root_mu, alpha};
    const universal::Point p = conic.reach(sense * time);

    const double g = sense * (r0 * p.u1 + conic.sigma0 * p.u2) / root_mu;
    const Vec3<double> r1 = scaled(r, 1 - p.u2 / r0) + scaled(v, g);
    const Vec3<double> v1 =
        scaled(r, -sense * root_mu * p.u1 / (p.radius * r0)) + scaled(v, 1 - p.u2 / p.radius);
    if (!std::isfinite(dot(r1, v1))) return std::nullopt;
    return std::array{r1.x, r1.y, r1.z, v1.x, v1.y, v1.z};
}

}  // namespace PERILUNE_TARGET
}  // namespace perilune

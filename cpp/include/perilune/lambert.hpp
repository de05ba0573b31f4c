// Lambert's problem: the conic from r1 to r2 in a given time (Izzo 2015).
#pragma once

#include <algorithm>
#include <limits>
#include <optional>
#include <perilune/lambert/geometry.hpp>
#include <perilune/lambert/root.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

/// The velocities are NaN unless the status is ok.
template <class T>
struct LambertArc {
    Vec3<T> v1, v2;
    T code;

    [[nodiscard]] LambertStatus status(int i = 0) const {
        return static_cast<LambertStatus>(static_cast<int>(lane(code, i)));
    }
};

namespace izzo {

template <class T>
PERILUNE_INLINE LambertArc<T> solve(const Triangle<T>& triangle, const T& tof,
                                    const LambertOptions& options) {
    const auto code = [](LambertStatus status) { return T(static_cast<int>(status)); };
    const bool by_angle = options.way == Way::shorter || options.way == Way::longer;
    const auto valid = triangle.valid && tof > 0.0 && tof < 1e300;
    const auto oriented = by_angle ? triangle.planar : triangle.planar && triangle.oriented;
    const T sense = triangle.sense(options.way);
    const Shape<T> shape(sense * triangle.lambda, triangle.chord_ratio);
    const Root<T> root = find_root(shape, tof * triangle.time_scale, options, valid && oriented);

    LambertArc<T> arc;
    const T x = select(root.converged, root.x, T(std::numeric_limits<double>::quiet_NaN()));
    triangle.velocities(shape, sense, x, arc.v1, arc.v2);
    arc.code = select(root.converged, code(LambertStatus::ok), code(LambertStatus::not_converged));
    arc.code = select(root.exists, arc.code, code(LambertStatus::too_many_revolutions));
    arc.code = select(oriented, arc.code, code(LambertStatus::ambiguous_way));
    arc.code = select(triangle.planar, arc.code, code(LambertStatus::undefined_plane));
    arc.code = select(valid, arc.code, code(LambertStatus::invalid_input));
    return arc;
}

inline Triangle<double> one_triangle(const Vec3<double>& r1, const Vec3<double>& r2, double mu,
                                     const std::optional<Vec3<double>>& normal) {
    return {r1, r2, mu, normal.value_or(Vec3<double>{0, 0, 1}), normal.has_value()};
}

}  // namespace izzo

/// One case. For many, see lambert_batch in <perilune/batch.hpp>.
inline LambertArc<double> lambert(const Vec3<double>& r1, const Vec3<double>& r2, double tof,
                                  double mu, const LambertOptions& options = {},
                                  const std::optional<Vec3<double>>& normal = std::nullopt) {
    if (options.revolutions < 0) tof = 0;
    return izzo::solve(izzo::one_triangle(r1, r2, mu, normal), tof, options);
}

/// The most whole revolutions that fit in `tof`, or -1 if the case has no solution at all.
inline int max_revolutions(const Vec3<double>& r1, const Vec3<double>& r2, double tof, double mu,
                           Way way = Way::prograde,
                           const std::optional<Vec3<double>>& normal = std::nullopt) {
    if (lambert(r1, r2, tof, mu, {.way = way}, normal).status() != LambertStatus::ok) return -1;
    // The least time for M revolutions lies between M pi and (M + 1) pi.
    const double turns = tof * izzo::one_triangle(r1, r2, mu, normal).time_scale / std::numbers::pi;
    const int most = static_cast<int>(min(turns, 2e9));
    const LambertStatus status =
        lambert(r1, r2, tof, mu, {.way = way, .revolutions = most}, normal).status();
    return status == LambertStatus::too_many_revolutions ? most - 1 : most;
}

}  // namespace PERILUNE_TARGET
}  // namespace perilune

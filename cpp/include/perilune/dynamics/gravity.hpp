// The accelerations that the dynamics are built from.
#pragma once

#include <perilune/dual.hpp>
#include <perilune/vec3.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

/// gm / |r|^3, given |r|^2.
template <class S>
PERILUNE_INLINE S pull(double gm, const S& square) {
    if constexpr (dual_rank<S> == 0) {
        return gm * rsqrt_cubed(square);
    } else {
        const S inverse = rsqrt(square);
        return (gm * inverse) * (inverse * inverse);
    }
}

/// The acceleration toward a point mass at `r`.
template <class S>
PERILUNE_INLINE Vec3<S> attraction(double gm, const Vec3<S>& r) {
    return scaled(r, pull(gm, dot(r, r)));
}

/// The acceleration at `r` from a point mass at the origin.
template <class S>
PERILUNE_INLINE Vec3<S> point_mass(double gm, const Vec3<S>& r) {
    return attraction(-gm, r);
}

/// `strength` is gm J2 R^2, and `pole` a unit vector.
template <class S, class P>
PERILUNE_INLINE Vec3<S> zonal_j2(double strength, const Vec3<S>& r, const Vec3<P>& pole) {
    const S inverse = rsqrt(dot(r, r));
    const S inverse2 = inverse * inverse;
    const S height = dot(r, pole);
    const S factor = (1.5 * strength) * inverse * inverse2 * inverse2;
    return scaled(r, factor * (5.0 * height * height * inverse2 - 1.0)) -
           scaled(pole, 2.0 * factor * height);
}

template <class State, class S>
PERILUNE_INLINE void set_rates(const State& y, const Vec3<S>& acceleration, State& rates) {
    rates[0] = y[3];
    rates[1] = y[4];
    rates[2] = y[5];
    rates[3] = acceleration.x;
    rates[4] = acceleration.y;
    rates[5] = acceleration.z;
}

}  // namespace PERILUNE_TARGET
}  // namespace perilune

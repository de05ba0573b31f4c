// The partials of an acceleration, for the variational equations.
#pragma once

#include <perilune/dynamics/gravity.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

template <class T>
struct Gradient {
    T xx, yy, zz, xy, xz, yz;  // By the position. It is symmetric.
    Vec3<T> by_time;

    PERILUNE_INLINE Vec3<T> times(const Vec3<T>& a) const {
        return {xx * a.x + xy * a.y + xz * a.z, xy * a.x + yy * a.y + yz * a.z,
                xz * a.x + yz * a.y + zz * a.z};
    }

    /// Adds `diagonal` times the identity, and the outer product, which must be symmetric in sum.
    PERILUNE_INLINE void add(const T& diagonal, const Vec3<T>& a, const Vec3<T>& b) {
        xx = xx + (diagonal + a.x * b.x);
        yy = yy + (diagonal + a.y * b.y);
        zz = zz + (diagonal + a.z * b.z);
        xy = xy + a.x * b.y;
        xz = xz + a.x * b.z;
        yz = yz + a.y * b.z;
    }

    /// Of `zonal_j2`.
    PERILUNE_INLINE void add_j2(double strength, const Vec3<T>& r, const Vec3<T>& pole) {
        const T inverse = rsqrt(dot(r, r));
        const T inverse2 = inverse * inverse;
        const T factor = (1.5 * strength) * inverse * inverse2 * inverse2;
        const T height = dot(r, pole);
        const T sine2 = height * height * inverse2;
        const T mixed = 10.0 * factor * height * inverse2;
        add(factor * (5.0 * sine2 - 1.0), r,
            scaled(r, factor * inverse2 * (5.0 - 35.0 * sine2)) + scaled(pole, mixed));
        add(0.0, pole, scaled(r, mixed) - scaled(pole, 2.0 * factor));
    }
};

/// A point mass as seen from `r` away.
template <class T>
struct Tide {
    Vec3<T> r, stretch;
    T squeeze;  // -gm / |r|^3

    PERILUNE_INLINE Tide(double gm, const Vec3<T>& apart) : r(scaled(apart, 1.0)) {
        const T inverse = rsqrt(dot(r, r));
        const T inverse2 = inverse * inverse;
        squeeze = (-gm * inverse) * inverse2;
        stretch = scaled(r, -3.0 * squeeze * inverse2);
    }
    PERILUNE_INLINE Vec3<T> acceleration() const { return scaled(r, squeeze); }
    /// The change of the acceleration, for a change of `r`.
    PERILUNE_INLINE Vec3<T> times(const Vec3<T>& a) const {
        return scaled(a, squeeze) + scaled(stretch, dot(r, a));
    }
};

}  // namespace PERILUNE_TARGET
}  // namespace perilune

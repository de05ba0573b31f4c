// Three-vectors over any number type.
#pragma once

#include <perilune/simd/pack.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

template <class T>
struct Vec3 {
    T x, y, z;
};

template <class A, class B>
PERILUNE_INLINE auto operator+(const Vec3<A>& a, const Vec3<B>& b) {
    return Vec3<decltype(a.x + b.x)>{a.x + b.x, a.y + b.y, a.z + b.z};
}
template <class A, class B>
PERILUNE_INLINE auto operator-(const Vec3<A>& a, const Vec3<B>& b) {
    return Vec3<decltype(a.x - b.x)>{a.x - b.x, a.y - b.y, a.z - b.z};
}
template <class A, class B>
PERILUNE_INLINE auto scaled(const Vec3<A>& a, const B& factor) {
    return Vec3<decltype(a.x * factor)>{a.x * factor, a.y * factor, a.z * factor};
}
template <class A, class B>
PERILUNE_INLINE auto dot(const Vec3<A>& a, const Vec3<B>& b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}
template <class T>
PERILUNE_INLINE Vec3<T> cross(const Vec3<T>& a, const Vec3<T>& b) {
    return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
template <class M, class T>
PERILUNE_INLINE Vec3<T> select_vector(const M& m, const Vec3<T>& a, const Vec3<T>& b) {
    return {select(m, a.x, b.x), select(m, a.y, b.y), select(m, a.z, b.z)};
}

template <class State>
PERILUNE_INLINE Vec3<typename State::value_type> position_of(const State& y) {
    return {y[0], y[1], y[2]};
}
template <class State>
PERILUNE_INLINE Vec3<typename State::value_type> velocity_of(const State& y) {
    return {y[3], y[4], y[5]};
}

}  // namespace PERILUNE_TARGET
}  // namespace perilune

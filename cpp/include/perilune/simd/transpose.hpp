// Moves three-vectors between memory, where each is whole, and packs, which hold one axis each.
#pragma once

#include <cstring>
#include <perilune/vec3.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {
namespace native {

/// Lane i is entry Pick_i of the three registers laid end to end.
template <int... Pick, int... I>
PERILUNE_INLINE Real shuffled(Real a, Real b, Real c, std::integer_sequence<int, Pick...> /*picks*/,
                              std::integer_sequence<int, I...> /*lanes*/) {
    constexpr int third = 2 * width;
#ifdef __clang__
    const Real ab = __builtin_shufflevector(a, b, (Pick < third ? Pick : I)...);
    return __builtin_shufflevector(ab, c, (Pick < third ? I : Pick - width)...);
#else
    const Real ab = __builtin_shuffle(a, b, Word{(Pick < third ? Pick : I)...});
    return __builtin_shuffle(ab, c, Word{(Pick < third ? I : Pick - width)...});
#endif
}

/// One axis of the vectors that lie whole in three registers.
template <int Axis, int... I>
PERILUNE_INLINE Real axis_of(Real a, Real b, Real c, std::integer_sequence<int, I...> lanes) {
    return shuffled(a, b, c, std::integer_sequence<int, (3 * I) + Axis...>{}, lanes);
}

/// The register that begins at entry `First` of the whole vectors, from their axes.
template <int First, int... I>
PERILUNE_INLINE Real interleaved(Real x, Real y, Real z, std::integer_sequence<int, I...> lanes) {
    return shuffled(x, y, z,
                    std::integer_sequence<int, ((First + I) % 3 * width) + ((First + I) / 3)...>{},
                    lanes);
}

inline constexpr auto all_lanes = std::make_integer_sequence<int, width>{};

PERILUNE_INLINE Real load(const double* source) {
    Real x;
    std::memcpy(&x, source, sizeof(x));
    return x;
}
PERILUNE_INLINE void store(Real x, double* out) { std::memcpy(out, &x, sizeof(x)); }

}  // namespace native

/// `source` is [lane][axis].
template <class T>
PERILUNE_INLINE Vec3<T> load_vectors(const double* source) {
    using namespace native;
    constexpr std::ptrdiff_t step = width;
    Vec3<T> v;
#pragma GCC unroll 8
    for (int k = 0; k < lane_count<T> / width; ++k, source += 3 * step) {
        const Real a = load(source);
        const Real b = load(source + step);
        const Real c = load(source + 2 * step);
        v.x.part[k] = axis_of<0>(a, b, c, all_lanes);
        v.y.part[k] = axis_of<1>(a, b, c, all_lanes);
        v.z.part[k] = axis_of<2>(a, b, c, all_lanes);
    }
    return v;
}

template <class T>
PERILUNE_INLINE void store_vectors(const Vec3<T>& v, double* out) {
    using namespace native;
    constexpr std::ptrdiff_t step = width;
#pragma GCC unroll 8
    for (int k = 0; k < lane_count<T> / width; ++k, out += 3 * step) {
        store(interleaved<0>(v.x.part[k], v.y.part[k], v.z.part[k], all_lanes), out);
        store(interleaved<width>(v.x.part[k], v.y.part[k], v.z.part[k], all_lanes), out + step);
        store(interleaved<2 * width>(v.x.part[k], v.y.part[k], v.z.part[k], all_lanes),
              out + 2 * step);
    }
}

}  // namespace PERILUNE_TARGET
}  // namespace perilune

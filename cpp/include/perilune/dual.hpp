// Dual numbers: exact derivatives of any equation that is a template over its number type.
//
// They give the Rosenbrock method its Jacobians. A state of duals, carried through any stepper,
// is the state together with its transition matrix.
#pragma once

#include <perilune/simd/pack.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

template <class Value, class Slope>
struct Dual;

/// How many times a type has been differentiated. A lower rank acts as a constant.
template <class T>
inline constexpr int dual_rank = 0;
template <class Value, class Slope>
inline constexpr int dual_rank<Dual<Value, Slope>> = dual_rank<Value> + 1;

template <class Constant, class Value>
concept ConstantFor = dual_rank<Constant> <= dual_rank<Value>;

template <class Value, class Slope = Value>
struct Dual {
    using In = const Dual&;

    Value value;
    Slope slope;

    Dual() = default;
    PERILUNE_INLINE Dual(const Value& v, const Slope& s) : value(v), slope(s) {}
    template <ConstantFor<Value> C>
    PERILUNE_INLINE Dual(const C& constant) : value(constant), slope(0.0) {}

    PERILUNE_INLINE friend Dual operator-(In a) { return {-a.value, -a.slope}; }
    PERILUNE_INLINE friend Dual rsqrt(In a) {
        const Value r = rsqrt(a.value);
        return {r, a.slope * (-0.5 * r * (r * r))};
    }
    PERILUNE_INLINE friend Dual reciprocal(In a) {
        const Value r = reciprocal(a.value);
        return {r, a.slope * -(r * r)};
    }
};

// clang-format off
template <class V, class S> PERILUNE_INLINE Dual<V, S> operator+(const Dual<V, S>& a, const Dual<V, S>& b) { return {a.value + b.value, a.slope + b.slope}; }
template <class V, class S> PERILUNE_INLINE Dual<V, S> operator-(const Dual<V, S>& a, const Dual<V, S>& b) { return {a.value - b.value, a.slope - b.slope}; }
template <class V, class S> PERILUNE_INLINE Dual<V, S> operator*(const Dual<V, S>& a, const Dual<V, S>& b) { return {a.value * b.value, a.slope * b.value + b.slope * a.value}; }
template <class V, class S, ConstantFor<V> C> PERILUNE_INLINE Dual<V, S> operator+(const Dual<V, S>& a, const C& c) { return {a.value + c, a.slope}; }
template <class V, class S, ConstantFor<V> C> PERILUNE_INLINE Dual<V, S> operator+(const C& c, const Dual<V, S>& a) { return {a.value + c, a.slope}; }
template <class V, class S, ConstantFor<V> C> PERILUNE_INLINE Dual<V, S> operator-(const Dual<V, S>& a, const C& c) { return {a.value - c, a.slope}; }
template <class V, class S, ConstantFor<V> C> PERILUNE_INLINE Dual<V, S> operator-(const C& c, const Dual<V, S>& a) { return {c - a.value, -a.slope}; }
template <class V, class S, ConstantFor<V> C> PERILUNE_INLINE Dual<V, S> operator*(const Dual<V, S>& a, const C& c) { return {a.value * c, a.slope * c}; }
template <class V, class S, ConstantFor<V> C> PERILUNE_INLINE Dual<V, S> operator*(const C& c, const Dual<V, S>& a) { return {a.value * c, a.slope * c}; }
// clang-format on

template <int Parts, class V, class S>
PERILUNE_INLINE Dual<V, S> select(const Mask<Parts>& m, const Dual<V, S>& a, const Dual<V, S>& b) {
    return {select(m, a.value, b.value), select(m, a.slope, b.slope)};
}

/// The number without its derivatives.
template <class T>
PERILUNE_INLINE const auto& value_of(const T& x) {
    if constexpr (dual_rank<T> > 0) {
        return value_of(x.value);
    } else {
        return x;
    }
}

/// One component of a six-state, with its partial derivatives by the six initial components.
/// Such a state is one case: the vector lanes hold the row of the transition matrix.
using Sensitive = Dual<double, Pack<(6 + native::width - 1) / native::width>>;

PERILUNE_INLINE Sensitive lane(const Sensitive& x, int /*i*/) { return x; }
PERILUNE_INLINE void set_lane(Sensitive& a, int /*i*/, const Sensitive& x) { a = x; }

}  // namespace PERILUNE_TARGET
}  // namespace perilune

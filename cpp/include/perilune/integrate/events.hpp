// The built-in events and their functions g.
#pragma once

#include <perilune/dynamics/track.hpp>
#include <perilune/integrate/types.hpp>
#include <type_traits>

namespace perilune {
inline namespace PERILUNE_TARGET {

/// Stops on coming down to `radius` about a fixed point. For a moving body, set Event::body.
inline Event surface(double radius, const std::array<double, 3>& center = {}) {
    return {.kind = Event::Kind::sphere,
            .direction = -1,
            .terminal = true,
            .vector = center,
            .level = radius};
}

inline Event periapsis(const std::array<double, 3>& center = {}, bool terminal = false) {
    return {.kind = Event::Kind::apsis, .direction = 1, .terminal = terminal, .vector = center};
}

inline Event plane_crossing(const std::array<double, 3>& normal, int direction = 0,
                            bool terminal = false) {
    return {
        .kind = Event::Kind::plane, .direction = direction, .terminal = terminal, .vector = normal};
}

/// The zeros of `g(t, y)`, with y a `const double*`. `g` must outlive the integration.
template <class Function>
Event zero_of(Function& g, int direction = 0, bool terminal = false) {
    const auto call = [](void* context, double t, const double* y) -> double {
        return (*static_cast<Function*>(context))(t, y);
    };
    return {.kind = Event::Kind::custom,
            .direction = direction,
            .terminal = terminal,
            .function = call,
            .context = const_cast<std::remove_const_t<Function>*>(&g)};
}

/// g for a built-in event. `r` and `v` are relative to its body.
template <class S>
PERILUNE_INLINE S event_value(const Event& event, const Vec3<S>& r, const Vec3<S>& v) {
    if (event.kind == Event::Kind::sphere) return dot(r, r) - event.level * event.level;
    if (event.kind == Event::Kind::apsis) return dot(r, v);
    return dot(r, position_of(event.vector)) - event.level;
}

/// The motion of the point that a built-in event is measured from.
template <class T>
PERILUNE_INLINE Motion<T> origin_of(const Event& event, Track<T>& track, const T& t) {
    if (event.body.powers != nullptr) return track.motion(t);
    const Vec3<T> zero{0.0, 0.0, 0.0};
    if (event.kind == Event::Kind::plane) return {zero, zero, zero};
    return {{event.vector[0], event.vector[1], event.vector[2]}, zero, zero};
}

/// The sign of the zeros that count, in the order of integration; 0 for both.
template <class T>
PERILUNE_INLINE T wanted_direction(const Event& event, const T& h) {
    const T direction = event.direction;
    const bool physical = event.kind == Event::Kind::apsis || event.kind == Event::Kind::plane;
    return physical ? T(select(h < 0.0, -direction, direction)) : direction;
}

}  // namespace PERILUNE_TARGET
}  // namespace perilune

// Watches events for lanes of cases: a cheap screen on every step, a full search where it flags.
#pragma once

#include <algorithm>
#include <perilune/integrate/events.hpp>
#include <perilune/integrate/interpolant.hpp>
#include <perilune/integrate/zero_search.hpp>
#include <span>
#include <vector>

namespace perilune {
inline namespace PERILUNE_TARGET {

struct EventHit {
    double s;  // The fraction of the step.
    int event;
};

template <class State>
class EventMonitor {
  public:
    using T = TimeOf<State>;
    using Plain = StateOf<double, State>;

    explicit EventMonitor(std::span<const Event> events) : watches_(events.size()) {
        for (std::size_t e = 0; e < events.size(); ++e) {
            Watch& watch = watches_[e];
            watch.event = events[e];
            if (events[e].body.powers == nullptr) continue;
            watch.track.follow(events[e].body);
            watch.lane_track.follow(events[e].body);
            watch.shares_body = e > 0 && events[e - 1].body.powers == events[e].body.powers;
        }
    }

    /// Notes g at the start of the `fresh` lanes.
    void start(const MaskOf<T>& fresh, const Step<State>& step) {
        measure(step.t, step.y0, step.f0, bits(fresh));
        commit(fresh);
    }

    /// The surface that a lane starts under, or on and heading into; otherwise -1.
    [[nodiscard]] int buried(int l, double heading) const {
        for (std::size_t e = 0; e < watches_.size(); ++e) {
            const Event& event = watches_[e].event;
            if (event.kind != Event::Kind::sphere || !event.terminal || event.direction >= 0)
                continue;
            const double height = lane(watches_[e].before.value, l) / (event.level * event.level);
            const bool sinking = heading * lane(watches_[e].before.slope, l) < 0;
            if (height < (sinking ? 1e-9 : -1e-9)) return static_cast<int>(e);
        }
        return -1;
    }

    /// Those of the `lanes` in which the step may hold an event.
    std::uint64_t screen(const Step<State>& step, std::uint64_t lanes) {
        measure(step.t + step.h, step.y1, step.f1, lanes);
        std::uint64_t flagged = 0;
        for (Watch& watch : watches_) {
            watch.flagged = lanes;
            if (watch.event.kind != Event::Kind::custom)
                watch.flagged &= bits(suspect(watch, step.h));
            flagged |= watch.flagged;
        }
        return flagged;
    }

    /// The events of one flagged lane in order, up to the first terminal one.
    std::span<const EventHit> search(int l, const Step<State>& step, const Interpolant<Plain>& path,
                                     bool first_step) {
        const double t = lane(step.t, l);
        const double h = lane(step.h, l);
        // A start that is on the event but for rounding is not a crossing.
        const double earliest = first_step ? 1e-10 + abs(t / h) * 1e-15 : -1;
        double latest = 1;
        hits_.clear();
        for (std::size_t e = 0; e < watches_.size(); ++e) {
            Watch& watch = watches_[e];
            if (((watch.flagged >> l) & 1U) == 0) continue;
            auto g = [&](double s) { return value(watch, t + s * h, path(s)); };
            auto found = [&](double s) {
                if (s <= earliest || s > latest) return s <= latest;
                const auto later = [&](const EventHit& hit) { return hit.s > s; };
                hits_.insert(std::find_if(hits_.begin(), hits_.end(), later),
                             {s, static_cast<int>(e)});
                if (watch.event.terminal) latest = s;
                return !watch.event.terminal;
            };
            zero_search::Search zeros(g, found, wanted_direction(watch.event, h));
            const double g0 = lane(watch.before.value, l);
            const double g1 = lane(watch.after.value, l);
            // The slopes at both ends, over the mean slope. Near 1, g is almost a straight line.
            const double m0 = h * lane(watch.before.slope, l) / (g1 - g0);
            const double m1 = h * lane(watch.after.slope, l) / (g1 - g0);
            if (g0 * g1 < 0 && min(m0, m1) > 0.5 && max(m0, m1) < 1.6) {
                const double u = g0 / (g0 - g1);  // The guess is Hermite's cubic for the inverse.
                zeros.run_monotonic(g0, g1,
                                    u + u * (1 - u) * ((1 - u) * (1 / m0 - 1) - u * (1 / m1 - 1)));
            } else {
                zeros.run(g0, g1);
            }
        }
        while (!hits_.empty() && hits_.back().s > latest) hits_.pop_back();
        return hits_;
    }

    void commit(const MaskOf<T>& lanes) {
        for (Watch& watch : watches_) watch.before = select(lanes, watch.after, watch.before);
    }

  private:
    struct Watch {
        Dual<T> before = 0.0;  // g and dg/dt at the two ends of the step.
        Dual<T> after = 0.0;
        Track<T> track;
        Track<double> lane_track;
        Event event;
        std::uint64_t flagged = 0;
        bool shares_body = false;  // With the watch before it.
    };

    /// The cubic through g and its rate at both ends lies within its four Bernstein points. The
    /// inner two are pushed out by half as much again, to cover what a cubic leaves out.
    static PERILUNE_INLINE MaskOf<T> suspect(const Watch& watch, const T& h) {
        const T& g0 = watch.before.value;
        const T& g3 = watch.after.value;
        const T third = (g3 - g0) * (1.0 / 6);
        const T g1 = g0 + 0.5 * h * watch.before.slope - third;
        const T g2 = g3 - 0.5 * h * watch.after.slope + third;
        // A wanted zero needs a point on the near side with a later one on the far side.
        const auto rises =
            (g0 <= 0.0 && max(g1, max(g2, g3)) >= 0.0) || (min(g1, g2) < 0.0 && max(g2, g3) >= 0.0);
        const auto falls =
            (g0 >= 0.0 && min(g1, min(g2, g3)) <= 0.0) || (max(g1, g2) > 0.0 && min(g2, g3) <= 0.0);
        const T direction = wanted_direction(watch.event, h);
        const auto moves = abs(g0) + abs(g1) + abs(g2) + abs(g3) > 0.0;
        return moves && ((rises && direction >= 0.0) || (falls && direction <= 0.0));
    }

    void measure(const T& t, const State& y, const State& f, std::uint64_t lanes) {
        Motion<T> origin{};
        for (Watch& watch : watches_) {
            if (watch.event.kind == Event::Kind::custom) {
                Plain plain = blank<double>(y);
                for_each_lane(lanes, [&](int l) {
                    each(y, [&](std::size_t i) { plain[i] = lane(value_of(y[i]), l); });
                    set_lane(watch.after.value, l, value(watch, lane(t, l), plain));
                });
            } else if constexpr (holds_six) {
                if (!watch.shares_body) origin = origin_of(watch.event, watch.track, t);
                const auto moving = [&](std::size_t i, const Vec3<T>& at,
                                        const Vec3<T>& rate) PERILUNE_LAMBDA {
                    return Vec3<Dual<T>>{{value_of(y[i]) - at.x, value_of(f[i]) - rate.x},
                                         {value_of(y[i + 1]) - at.y, value_of(f[i + 1]) - rate.y},
                                         {value_of(y[i + 2]) - at.z, value_of(f[i + 2]) - rate.z}};
                };
                watch.after = event_value(watch.event, moving(0, origin.position, origin.velocity),
                                          moving(3, origin.velocity, origin.acceleration));
            }
        }
    }

    static PERILUNE_INLINE double value(Watch& watch, double t, const Plain& y) {
        const Event& event = watch.event;
        if constexpr (holds_six) {
            if (event.kind == Event::Kind::sphere && event.body.powers != nullptr) {
                return event_value(event, position_of(y) - watch.lane_track.position(t), {});
            }
            if (event.kind != Event::Kind::custom) {
                const Motion<double> origin = origin_of(event, watch.lane_track, t);
                return event_value(event, position_of(y) - origin.position,
                                   velocity_of(y) - origin.velocity);
            }
        }
        return event.function(event.context, t, y.data());
    }

    /// Built-in events read a position and a velocity. Callers check the length of a vector.
    static constexpr bool holds_six =
        !std::is_trivially_copyable_v<Plain> || sizeof(Plain) >= 6 * sizeof(double);

    std::vector<Watch> watches_;
    std::vector<EventHit> hits_;
};

}  // namespace PERILUNE_TARGET
}  // namespace perilune

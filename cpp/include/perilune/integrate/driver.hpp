// Runs cases through a stepper. Each lane has its own time and step, and a lane that has finished
// takes the next case. With a state of doubles there is one lane, and this is a plain integrator.
#pragma once

#include <cmath>
#include <limits>
#include <perilune/integrate/event_monitor.hpp>
#include <perilune/integrate/nystrom.hpp>
#include <perilune/integrate/step_control.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

struct Case {
    std::size_t index = 0;
    double t0 = 0;
    double t1 = 0;
    const double* y0 = nullptr;
    std::span<const double> sample_times;  // In the order of integration.
};

/// `Cases` supplies the work and takes the results:
///     bool next(Case&);                  false when none is left
///     bool cancelled();
///     void on_sample(index, k, y);       y is a plain state
///     void on_event(index, event, t, y);
///     void on_end(index, Ending, y, l);  the final state is lane l of y, if the case succeeded
///     void on_partials(index, stepper, rates, l);    only if the stepper carries partials
template <template <class> class Method, class State, class Dynamics, class Cases>
class Driver {
  public:
    Driver(Dynamics& dynamics, Cases& cases, const State& like, const IntegrationOptions& options,
           std::span<const Event> events)
        : stepper_(like, options),
          step_{0.0, 0.0, like, like, like, like},
          control_(error_order(dynamics)),
          path_(like),
          monitor_(events, dynamics),
          events_(events),
          options_(options),
          dynamics_(dynamics),
          cases_(cases) {}

    void run() {
        for (unsigned round = 1;; ++round) {
            while (more_ && busy_ != all_lanes) refill();
            if (busy_ == 0 || (round % 64 == 0 && cases_.cancelled())) return;
            advance();
        }
    }

  private:
    using T = TimeOf<State>;
    using Stepper = Method<State>;
    static constexpr std::uint64_t all_lanes = (std::uint64_t{1} << lane_count<T>)-1;
    static constexpr bool sizes_itself =
        requires(Stepper stepper, Dynamics dynamics, Step<State> step) {
            stepper.longest_step(dynamics, step);
        };
    static constexpr bool has_partials = requires { Stepper::columns; };

    static int error_order(const Dynamics& dynamics) {
        if constexpr (requires { Stepper::error_order_for(dynamics); }) {
            return Stepper::error_order_for(dynamics);
        } else if constexpr (sizes_itself) {
            return 1;
        } else {
            return Stepper::error_order;
        }
    }

    void refill() {
        T mark = 0.0;
        for_each_lane(all_lanes & ~busy_, [&](int l) {
            more_ = more_ && cases_.next(lanes_[l].task);
            if (more_ && load(l)) set_lane(mark, l, 1.0);
        });
        const auto fresh = mark > 0.0;
        if (!any(fresh)) return;
        dynamics_(step_.t, step_.y0, step_.f1);
        each(step_.f0,
             [&](std::size_t i) { step_.f0[i] = select(fresh, step_.f1[i], step_.f0[i]); });
        if constexpr (has_partials) stepper_.start(fresh, dynamics_, step_);
        if constexpr (!sizes_itself) {
            size_ = select(fresh, control_.first_size(fresh, step_, abs(end_ - step_.t), options_),
                           size_);
        }
        limit_size(fresh, step_.t, step_.y0);
        monitor_.start(fresh, step_);
        for_each_lane(bits(fresh), [&](int l) {
            const Case& task = lanes_[l].task;
            const int surface = monitor_.buried(l, task.t1 - task.t0);
            if (surface < 0 && task.t1 != task.t0 && task.sample_times.empty()) return;
            auto y = blank<double>(step_.y0);
            each(y, [&](std::size_t i) { y[i] = task.y0[i]; });
            sample(l, task.t0, [&](double) { return y; });
            if (surface >= 0) {
                cases_.on_event(task.index, surface, task.t0, y);
                finish(l, IntegrationStatus::event, task.t0, step_.y0, surface);
            } else if (task.t1 == task.t0) {
                finish(l, IntegrationStatus::ok, task.t0, step_.y0);
            }
        });
    }

    bool load(int l) {
        const Case& task = lanes_[l].task;
        lanes_[l].samples_done = 0;
        set_lane(steps_, l, 0.0);
        double check = 0 * (task.t1 - task.t0);
        each(step_.y0, [&](std::size_t i) { check += 0 * task.y0[i]; });
        if (check != 0) {
            finish(l, IntegrationStatus::invalid_input, task.t0, step_.y0);
            return false;
        }
        busy_ |= std::uint64_t{1} << l;
        if constexpr (requires { dynamics_.start_case(l, task.index); }) {
            dynamics_.start_case(l, task.index);
        }
        set_lane(start_, l, task.t0);
        set_lane(step_.t, l, task.t0);
        set_lane(end_, l, task.t1);
        each(step_.y0, [&](std::size_t i) {
            set_lane(step_.y0[i], l, task.y0[i]);
            if constexpr (std::is_same_v<typename State::value_type, Sensitive>) {
                set_lane(step_.y0[i].slope, static_cast<int>(i), 1.0);
            }
        });
        return true;
    }

    void advance() {
        const bool fixed = options_.step > 0;
        if constexpr (sizes_itself) size_ = stepper_.longest_step(dynamics_, step_);
        const T remaining = end_ - step_.t;

        const T size = fixed ? T(options_.step) : min(size_, T(options_.max_step));
        // The slack keeps rounding from leaving a sliver of a last step.
        const auto last = size * (1 + 1e-9) >= abs(remaining);
        const T next = select(last, end_, step_.t + select(remaining < 0.0, -size, size));
        step_.h = next - step_.t;

        const T excess = stepper_.attempt(dynamics_, step_);
        const auto passed = fixed ? finite(step_.y1) : excess <= 1.0;
        const std::uint64_t good = bits(passed) & busy_;
        const std::uint64_t flagged = events_.empty() ? 0 : monitor_.screen(step_, good);
        const std::uint64_t reporting =
            flagged | (good & bits((next - next_sample_) * step_.h >= 0.0));
        const bool wait = worth_waiting(reporting);
        const auto moved = !mask_of<T>(wait ? reporting : 0);
        const auto accepted = passed && moved;
        steps_ = select(moved, steps_ + 1.0, steps_);
        if constexpr (!sizes_itself) {
            size_ =
                select(moved, control_.next_size(abs(step_.h), excess, accepted, !passed), size_);
        }
        limit_size(accepted, step_.t + step_.h, step_.y1);
        if (!wait && reporting != 0) report(reporting, next);

        monitor_.commit(accepted);
        if constexpr (has_partials) stepper_.commit(accepted, step_);
        step_.t = select(accepted, next, step_.t);
        each(step_.y0, [&](std::size_t i) PERILUNE_LAMBDA {
            step_.y0[i] = select(accepted, step_.y1[i], step_.y0[i]);
            step_.f0[i] = select(accepted, step_.f1[i], step_.f0[i]);
        });

        const auto stalled = !(abs(step_.h) > 1e-15 * abs(step_.t) + 1e-290);
        end(accepted && last, IntegrationStatus::ok);
        end(moved && (fixed || sizes_itself ? stalled || !passed : stalled),
            IntegrationStatus::step_too_small);
        end(steps_ >= options_.max_steps, IntegrationStatus::step_limit);
    }

    /// Holds the next step of the `lanes`, which are at `t` and `y`, to what the dynamics allow.
    PERILUNE_INLINE void limit_size(const MaskOf<T>& lanes, const T& t, const State& y) {
        if constexpr (requires { dynamics_.longest_step(t, t, y); }) {
            const T heading = select(end_ < start_, T(-1.0), T(1.0));
            size_ = select(lanes, min(size_, dynamics_.longest_step(t, heading, y)), size_);
        }
    }

    /// Dense output and a refill cost about half a step of all the lanes, for one lane or for many.
    /// So lanes with something to report repeat their step, which gives the same bits, until as
    /// much has been lost by waiting.
    bool worth_waiting(std::uint64_t reporting) {
        waited_ += std::popcount(reporting);
        if (more_ && waited_ < lane_count<T> / 2) return true;
        waited_ = 0;
        return false;
    }

    /// Reports the samples and events that fall in the step, and ends lanes at terminal ones.
    void report(std::uint64_t lanes, const T& next) {
        stepper_.interpolate(dynamics_, step_, path_);
        monitor_.prepare_searches(step_, path_);
        for_each_lane(lanes, [&](int l) {
            const double t = lane(step_.t, l);
            const double h = lane(step_.h, l);
            const auto state_at = [&](double time) { return path_.in_lane(l, (time - t) / h); };
            for (const EventHit& hit : monitor_.search(l, step_, path_, t == lane(start_, l))) {
                const double time = t + hit.s * h;
                const auto y = path_.in_lane(l, hit.s);
                cases_.on_event(lanes_[l].task.index, hit.event, time, y);
                if (!hit.stops) continue;
                sample(l, time, state_at);
                if constexpr (dual_rank<typename State::value_type> > 0) {
                    step_.y1 = path_(hit.s);
                } else {
                    each(y, [&](std::size_t i) { set_lane(step_.y1[i], l, y[i]); });
                }
                finish(l, IntegrationStatus::event, time, step_.y1, hit.event);
                return;
            }
            sample(l, lane(next, l), state_at);
        });
    }

    template <class StateAt>
    void sample(int l, double until, StateAt state_at) {
        const Case& task = lanes_[l].task;
        std::size_t& k = lanes_[l].samples_done;
        const double sense = task.t1 < task.t0 ? -1 : 1;
        for (; k < task.sample_times.size() && sense * (task.sample_times[k] - until) <= 0; ++k) {
            cases_.on_sample(task.index, k, state_at(task.sample_times[k]));
        }
        set_lane(next_sample_, l, k < task.sample_times.size() ? task.sample_times[k] : never);
    }

    PERILUNE_INLINE void end(const MaskOf<T>& lanes, IntegrationStatus status) {
        for_each_lane(bits(lanes) & busy_,
                      [&](int l) { finish(l, status, lane(step_.t, l), step_.y0); });
    }

    void finish(int l, IntegrationStatus status, double t, const State& y, int event = -1) {
        cases_.on_end(lanes_[l].task.index, Ending{status, event, t, lane(steps_, l)}, y, l);
        if constexpr (has_partials) cases_.on_partials(lanes_[l].task.index, stepper_, step_.f0, l);
        busy_ &= ~(std::uint64_t{1} << l);
        set_lane(end_, l, lane(step_.t, l));  // An idle lane marks time.
        set_lane(next_sample_, l, never);
    }

    static MaskOf<T> finite(const State& y) {
        T sum = 0.0;
        each(y, [&](std::size_t i) { sum = sum + abs(value_of(y[i])); });
        return sum < huge;
    }

    static constexpr double never = std::numeric_limits<double>::quiet_NaN();
    static constexpr double huge = std::numeric_limits<double>::infinity();

    struct Lane {
        Case task;
        std::size_t samples_done = 0;
    };

    Stepper stepper_;
    Step<State> step_;
    T start_ = 0.0, end_ = 0.0, size_ = 0.0, steps_ = 0.0, next_sample_ = never;
    StepControl<T> control_;
    Interpolant<State> path_;
    EventMonitor<State> monitor_;
    std::array<Lane, lane_count<T>> lanes_;
    std::span<const Event> events_;
    IntegrationOptions options_;
    Dynamics& dynamics_;
    Cases& cases_;
    std::uint64_t busy_ = 0;
    int waited_ = 0;  // Steps of one lane, since the last report.
    bool more_ = true;
};

/// `like` gives the type and length of the state.
template <template <class> class Method, class State, class Dynamics, class Cases>
void drive(Dynamics& dynamics, Cases& cases, const State& like, const IntegrationOptions& options,
           std::span<const Event> events) {
    if constexpr (Nystrom<Method<State>> && DeclaresVelocity<Dynamics>) {
        refuse_velocity(dynamics.needs_velocity());
    }
    Driver<Method, State, Dynamics, Cases>(dynamics, cases, like, options, events).run();
}

}  // namespace PERILUNE_TARGET
}  // namespace perilune

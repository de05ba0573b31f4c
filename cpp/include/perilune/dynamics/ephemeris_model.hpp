#pragma once

#include <perilune/dynamics/gradient.hpp>
#include <perilune/forces/central_body.hpp>
#include <perilune/forces/perturbations.hpp>
#include <perilune/forces/third_body.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

/// Motion under a sum of forces. The point masses and the centre's J2, where sweeps spend their
/// time, are inlined. It holds the tables' current segments for lanes of type T, so each thread
/// needs its own.
template <class T = double>
class EphemerisModel {
  public:
    static constexpr bool differentiable = true;

    /// A force has its parameters once, or for each of the `cases`.
    [[gnu::noinline]] explicit EphemerisModel(const Forces& forces, std::size_t cases = 1) {
        bodies_.reserve(forces.list.size() + static_cast<std::size_t>(forces.body_count));
        take_named_members(forces);
        for (const Force& force : forces.list) take(force, cases);
    }

    [[nodiscard]] bool needs_velocity() const { return others_.needs_velocity(); }

    /// Gives lane `l` the parameters of a case.
    void start_case(int l, std::size_t index) {
        if (!others_.empty()) others_.start_case(l, index);
    }

    template <class Time, class State>
    void operator()(const Time& t, const State& y, State& rates) {
        using S = typename State::value_type;
        const auto r = position_of(y);
        // The call comes first, so that the point masses hide its latency. It gets fresh copies,
        // so that the originals need never leave their registers.
        const bool perturbed = !others_.empty();
        Vec3<S> perturbation;
        if (perturbed) {
            const Craft<Time, S> craft{t * 1.0, scaled(r, 1.0), scaled(velocity_of(y), 1.0)};
            others_.sum(craft, tracks_, perturbation);
        }
        Vec3<S> acceleration = center_.acceleration(r);
        if (j2_strength_ != 0)
            acceleration = acceleration + zonal_j2(j2_strength_, r, pole_.position(t));
        for (auto& body : bodies_) body.add(t, r, acceleration);
        if (perturbed) acceleration = acceleration + perturbation;
        set_rates(y, acceleration, rates);
    }

    /// The gradient is that of the point masses and of the centre's J2.
    template <class State>
    PERILUNE_INLINE void with_gradient(const T& t, const State& y, State& rates, Gradient<T>& out) {
        const Vec3<T> r = position_of(y);
        Vec3<T> acceleration{0.0, 0.0, 0.0};
        if (!others_.empty()) {
            const Craft<T, T> craft{t * 1.0, scaled(r, 1.0), scaled(velocity_of(y), 1.0)};
            Vec3<T> perturbation;
            others_.sum(craft, tracks_, perturbation);
            acceleration = scaled(perturbation, 1.0);
        }
        Gradient<T> sum{0.0, 0.0, 0.0, 0.0, 0.0, 0.0, {0.0, 0.0, 0.0}};
        const Tide<T> own(center_.gm, r);
        acceleration = acceleration + own.acceleration();
        sum.add(own.squeeze, own.r, own.stretch);
        for (auto& body : bodies_) {
            Vec3<T> velocity;
            const Vec3<T> place = body.track.position(t, velocity);
            const Tide<T> on_craft(body.gm, r - place), on_center(body.gm, place);
            acceleration = acceleration + (on_craft.acceleration() + on_center.acceleration());
            sum.add(on_craft.squeeze, on_craft.r, on_craft.stretch);
            sum.by_time = sum.by_time + (on_center.times(velocity) - on_craft.times(velocity));
        }
        if (j2_strength_ != 0) {
            const Vec3<T> pole = pole_.position(t);
            acceleration = acceleration + zonal_j2(j2_strength_, r, pole);
            sum.add_j2(j2_strength_, r, pole);
        }
        out = sum;
        set_rates(y, acceleration, rates);
    }

    /// A step covers less than half of the way to any body. Error control cannot see a body that
    /// a long step jumps over, and on the way down to one it would reject every other step.
    template <class State>
    T longest_step(const T& t, const T& heading, const State& y) {
        const Vec3<T> r{value_of(y[0]), value_of(y[1]), value_of(y[2])};
        const Vec3<T> v{value_of(y[3]), value_of(y[4]), value_of(y[5])};
        const auto closing = [&](const Vec3<T>& apart, const Vec3<T>& speed) PERILUNE_LAMBDA {
            return -heading * dot(apart, speed) * rough_reciprocal(dot(apart, apart));
        };
        T rate = max(closing(r, v), T(1e-30));
        for (auto& third : bodies_) {
            const Motion<T>& body = third.track.motion(t);
            rate = max(closing(r - body.position, v - body.velocity), rate);
        }
        return 0.42 * rough_reciprocal(rate);
    }

    /// The model's own track of a table, if it has one, for events to share.
    Track<T>* track_of(const TableView& table) {
        for (auto& body : bodies_) {
            if (body.track.follows(table)) return &body.track;
        }
        return tracks_.find(table);
    }

  private:
    [[gnu::noinline]] void take(const Force& force, std::size_t cases = 1) {
        if (force.kind == force::CentralBody::name) {
            center_.gm += only_datum(force);
        } else if (force.kind == force::ThirdBody<T>::name) {
            bodies_.emplace_back(force);
        } else if (is_central_j2(force)) {
            j2_strength_ = only_datum(force);
            pole_.follow(force.tables[1]);
        } else {
            others_.take(force, tracks_, cases);
        }
    }

    [[nodiscard]] bool is_central_j2(const Force& force) const {
        return force.kind == force::J2<T>::name && j2_strength_ == 0 && force.tables.size() == 2 &&
               force.tables[0].powers == nullptr && force.tables[1].powers != nullptr;
    }

    /// The members of Forces other than its list. These kinds copy the numbers that they are given.
    void take_named_members(const Forces& forces) {
        const auto shine = [&](const double& push, const TableView& source) {
            if (push != 0) take({force::Sunlight<T>::name, {&push, 1}, {}, {&source, 1}});
        };
        center_.gm = forces.gm;
        shine(forces.radiation, {});
        for (int b = 0; b < forces.body_count; ++b) {
            const ThirdBody& body = forces.bodies[b];
            take({force::ThirdBody<T>::name, {}, {&body.gm, 1}, {&body.position, 1}});
            shine(body.radiation, body.position);
        }
        if (const Oblateness& term = forces.oblateness; term.j2_radius_squared != 0) {
            const ThirdBody body =
                term.body < 0 ? ThirdBody{{}, forces.gm} : forces.bodies[term.body];
            const double strength = body.gm * term.j2_radius_squared;
            take({force::J2<T>::name, {}, {&strength, 1}, std::array{body.position, term.pole}});
        }
        if (const auto& [acceleration, mass_rate, aim, turn] = forces.thrust; acceleration != 0) {
            take({force::Thrust<T>::name, std::array{0.0, acceleration, mass_rate, aim[0], aim[1],
                                                     aim[2], turn[0], turn[1], turn[2]}});
        }
    }

    Tracks<T> tracks_;
    force::CentralBody center_;
    std::vector<force::ThirdBody<T>> bodies_;
    Perturbations<T> others_;
    double j2_strength_ = 0;  // Of the centre.
    Track<T> pole_;
};

}  // namespace PERILUNE_TARGET
}  // namespace perilune

// Powered flight about a point mass, with its partial derivatives, in fixed steps of Runge-Kutta.
#pragma once

#include <cmath>
#include <perilune/dual.hpp>
#include <perilune/powered.hpp>
#include <perilune/vec3.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

template <class T>
class PoweredFlight {
  public:
    struct Craft {
        Vec3<T> r, v;
        T mass;
    };

    /// Its direction changes linearly from `first` to `last`, which are normalised first.
    PoweredFlight(const PoweredModel& model, const T& seconds, const T& thrust,
                  const Vec3<T>& first, const Vec3<T>& last)
        : gm_(model.gm),
          share_(1.0 / model.steps),
          h_(seconds * share_),
          thrust_(thrust),
          spent_(thrust * h_ * (1 / model.exhaust_speed)),
          first_(unit(first)),
          turn_(unit(last) - first_) {}

    /// Nystrom's method of order four, since no force needs the velocity.
    void step(int index, Craft& craft) const {
        const T half = h_ * 0.5;
        const Vec3<T> early = gravity(craft.r) + push(index, craft.mass);
        const Vec3<T> midway = craft.r + scaled(craft.v + scaled(early, h_ * 0.25), half);
        const Vec3<T> middle = gravity(midway) + push(index + 0.5, craft.mass - spent_ * 0.5);
        const Vec3<T> end = craft.r + scaled(craft.v + scaled(middle, half), h_);
        craft.mass = craft.mass - spent_;
        const Vec3<T> late = gravity(end) + push(index + 1.0, craft.mass);
        const T sixth = h_ * (1.0 / 6);
        craft.r = craft.r + scaled(craft.v + scaled(early + scaled(middle, 2.0), sixth), h_);
        craft.v = craft.v + scaled(early + scaled(middle, 4.0) + late, sixth);
    }

  private:
    static Vec3<T> unit(const Vec3<T>& a) { return scaled(a, rsqrt(dot(a, a))); }

    [[nodiscard]] Vec3<T> gravity(const Vec3<T>& r) const {
        const T inverse = rsqrt(dot(r, r));
        return scaled(r, inverse * inverse * inverse * -gm_);
    }
    [[nodiscard]] Vec3<T> push(double steps, const T& mass) const {
        const Vec3<T> aim = first_ + scaled(turn_, steps * share_);
        return scaled(aim, thrust_ * rsqrt(dot(aim, aim)) * reciprocal(mass));
    }

    double gm_, share_;
    T h_, thrust_, spent_;
    Vec3<T> first_, turn_;
};

/// Passes `put` the dv, and then the misses in cylindrical coordinates, each about a speed.
template <class T, class Put>
void powered_values(const PoweredModel& model, const T& near_mass,
                    const typename PoweredFlight<T>::Craft& end, const Put& put) {
    const Vec3<T> r = end.r + position_of(model.offset);
    const Vec3<T> v = end.v + velocity_of(model.offset);
    const T ratio = near_mass * reciprocal(end.mass);
    put(T{std::log(ratio.value), ratio.slope * (1 / ratio.value)} * model.exhaust_speed);

    const T inverse = rsqrt(r.x * r.x + r.y * r.y);
    const T cosine = r.x * inverse;
    const T sine = r.y * inverse;
    T radius = model.radius;
    T climb = model.climb;
    T speed = model.speed;
    if (model.joining == Joining::there) {
        const T angle{std::atan2(r.y.value, r.x.value),
                      sine.slope * cosine.value - cosine.slope * sine.value};
        put(angle * (model.radius / model.seconds));
    } else if (model.joining == Joining::on_its_conic) {  // Its hodograph is a circle.
        const double momentum = model.radius * model.speed;
        const double mean = model.gm / momentum;
        climb = cosine * model.climb + sine * (model.speed - mean);
        speed = cosine * (model.speed - mean) - sine * model.climb + mean;
        radius = reciprocal(speed) * momentum;
    }
    put((reciprocal(inverse) - radius) * (1 / model.seconds));
    put(r.z * (1 / model.seconds));
    put(cosine * v.x + sine * v.y - climb);
    put(cosine * v.y - sine * v.x - speed);
    put(v.z);
    if (model.exhaust_speed < 0) put((end.mass * (1 / model.far_mass) - 1.0) * model.exhaust_speed);
}

}  // namespace PERILUNE_TARGET
}  // namespace perilune

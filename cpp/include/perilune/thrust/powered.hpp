// Powered flight about a point mass, with its partial derivatives, in fixed steps of Runge-Kutta.
#pragma once

#include <perilune/dual.hpp>
#include <perilune/low_thrust.hpp>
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

}  // namespace PERILUNE_TARGET
}  // namespace perilune

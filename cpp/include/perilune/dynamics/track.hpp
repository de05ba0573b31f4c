// Evaluates a table for lanes that each have their own time.
//
// Each lane keeps the coefficients of its current segment, so the usual evaluation is a plain
// Horner loop with no gather. The end segments extend beyond the table: callers check its span.
#pragma once

#include <cstddef>
#include <limits>
#include <perilune/dual.hpp>
#include <perilune/dynamics/types.hpp>
#include <perilune/vec3.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

template <class T>
struct Motion {
    Vec3<T> position, velocity, acceleration;
};

template <class T>
class Track {
  public:
    void follow(const TableView& table) {
        table_ = table;
        rate_ = 2 / table.length;
        begin_ = unbounded;
        end_ = -unbounded;
        middle_ = 0.0;
        known_time_ = std::numeric_limits<double>::quiet_NaN();
        top_ = table.terms > 1 ? table.terms - 1 : 1;
        for (int k = 0; k <= top_; ++k) powers_[k] = {0.0, 0.0, 0.0};
    }

    [[nodiscard]] bool follows(const TableView& table) const {
        return table.powers == table_.powers && table.start == table_.start &&
               table.length == table_.length && table.segments == table_.segments &&
               table.terms == table_.terms;
    }

    /// `Time` is T, or a dual number over it.
    template <class Time>
    PERILUNE_INLINE Vec3<Time> position(const Time& t) {
        seek(value_of(t));
        const Time x = (t - middle_) * rate_;
        const Vec3<T>* term = powers_ + top_ - 1;
        Vec3<Time> sum = scaled(term[1], x) + term[0];
        while (term != powers_) sum = scaled(sum, x) + *--term;
        return sum;
    }

    /// The position, and the velocity.
    PERILUNE_INLINE Vec3<T> position(const T& t, Vec3<T>& velocity) {
        seek(t);
        const T x = (t - middle_) * rate_;
        const Vec3<T>* term = powers_ + top_ - 1;
        Vec3<T> value = scaled(term[1], x) + term[0];
        Vec3<T> slope = scaled(term[1], 1.0);
        while (term != powers_) {
            slope = scaled(slope, x) + value;
            value = scaled(value, x) + *--term;
        }
        velocity = scaled(slope, rate_);
        return value;
    }

    /// The last answer is kept, because events and the limit on a step ask for the same one.
    PERILUNE_INLINE const Motion<T>& motion(const T& t) {
        if (any(!(abs(t - known_time_) <= 0.0))) move_to(t);
        return known_;
    }

  private:
    static constexpr double unbounded = std::numeric_limits<double>::infinity();

    [[gnu::noinline]] void move_to(const T& t) {
        seek(t);
        const T x = (t - middle_) * rate_;
        const Vec3<T>* term = powers_ + top_ - 1;
        Vec3<T> value = scaled(term[1], x) + term[0];
        Vec3<T> slope = scaled(term[1], 1.0);
        Vec3<T> half_bend{0.0, 0.0, 0.0};
        while (term != powers_) {
            half_bend = scaled(half_bend, x) + slope;
            slope = scaled(slope, x) + value;
            value = scaled(value, x) + *--term;
        }
        known_.position = scaled(value, 1.0);
        known_.velocity = scaled(slope, rate_);
        known_.acceleration = scaled(half_bend, 2 * rate_ * rate_);
        known_time_ = t;
    }

    PERILUNE_INLINE void seek(const T& t) {
        const auto outside = t < begin_ || t >= end_;
        if (any(outside)) [[unlikely]]
            load(bits(outside), t);
    }

    // `t` comes by value, so that the caller's copy can stay in registers.
    [[gnu::noinline]] void load(std::uint64_t lanes, T t) {
        const auto boundary = [&](int i) { return table_.start + i * table_.length; };
        const int last = table_.segments - 1;
        for_each_lane(lanes, [&](int l) {
            const double time = lane(t, l);
            const double place = (time - table_.start) * (rate_ / 2);
            int i = static_cast<int>(min(max(place, 0.0), static_cast<double>(last)));
            // The boundaries alone decide, so that rounding cannot make the result depend on
            // which segment the lane held before.
            if (i > 0 && time < boundary(i)) --i;
            if (i < last && time >= boundary(i + 1)) ++i;
            set_lane(begin_, l, i == 0 ? -unbounded : boundary(i));
            set_lane(end_, l, i == last ? unbounded : boundary(i + 1));
            set_lane(middle_, l, boundary(i) + table_.length / 2);
            const double* source = table_.powers + std::ptrdiff_t{3} * table_.terms * i;
            for (int k = 0; k < table_.terms; ++k, source += 3) {
                set_lane(powers_[k].x, l, source[0]);
                set_lane(powers_[k].y, l, source[1]);
                set_lane(powers_[k].z, l, source[2]);
            }
        });
    }

    T begin_, end_, middle_, known_time_;
    Motion<T> known_;
    Vec3<T> powers_[TableView::max_terms];
    TableView table_;
    double rate_ = 0;
    int top_ = 1;  // The highest power. A constant gets a slope of zero.
};

}  // namespace PERILUNE_TARGET
}  // namespace perilune

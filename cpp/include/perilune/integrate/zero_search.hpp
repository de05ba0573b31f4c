// Finds every zero of a function over one step, however many there are and however close.
//
// The function is sampled at nine Chebyshev points. The Bernstein form of that polynomial has at
// least as many sign changes as it has zeros, so subdividing it reveals any pair of zeros that
// hides between two samples. Each bracket is then narrowed on the function itself.
#pragma once

#include <array>
#include <cmath>
#include <perilune/simd/pack.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {
namespace zero_search {

inline constexpr int degree = 8;
using Samples = std::array<double, degree + 1>;

/// (1 - cos(pi i / 8)) / 2
inline constexpr Samples nodes{0.0, 0.03806023374435662, 0.14644660940672624, 0.30865828381745514,
                               0.5, 0.6913417161825449,  0.8535533905932737,  0.9619397662556434,
                               1.0};

/// Row i holds the Bernstein coefficients of the Lagrange polynomial of node i.
inline constexpr auto lagrange = [] {
    std::array<Samples, degree + 1> rows{};
    for (int i = 0; i <= degree; ++i) {
        Samples& b = rows[i];
        b[0] = 1;
        int n = 0;
        for (int j = 0; j <= degree; ++j) {
            if (j == i) continue;
            const double at0 = -nodes[j] / (nodes[i] - nodes[j]);
            const double at1 = (1 - nodes[j]) / (nodes[i] - nodes[j]);
            ++n;
            for (int k = n; k >= 0; --k)
                b[k] = ((n - k) * at0 * b[k] + (k > 0 ? k * at1 * b[k - 1] : 0)) / n;
        }
    }
    return rows;
}();

inline int sign_changes(const Samples& values) {
    int count = 0;
    double last = 0;
    for (const double value : values) {
        if (value == 0) continue;
        count += static_cast<int>(last != 0 && (last < 0) != (value < 0));
        last = value;
    }
    return count;
}

/// Whether the polynomial follows the function, judged by its last two Chebyshev coefficients.
inline bool resolved(const Samples& g) {
    double largest = 0;
    double eighth = 0;
    double seventh = 0;
    for (int i = 0; i <= degree; ++i) {
        const double term = g[i] * (i % 2 == 0 ? 1 : -1) * (i % degree == 0 ? 0.5 : 1);
        largest = max(largest, abs(g[i]));
        eighth += term / 8;
        seventh += term * (1 - 2 * nodes[i]) / 4;
    }
    return !(abs(eighth) + abs(seventh) > 1e-3 * largest);
}

/// Calls `found(s)` for the zeros of `g` in order, until it returns false.
/// A zero at the right end of the interval counts; one at the left end does not.
template <class Function, class Found>
class Search {
  public:
    /// `direction` is +1 or -1 to keep only rising or falling zeros, or 0.
    Search(Function& g, Found& found, double direction)
        : g_(g), found_(found), direction_(direction) {}

    void run(double g0, double g1) {
        last_ = {0, g0};
        scan(1, g1, 0);
    }

  private:
    struct Point {
        double s, g;
    };

    /// From the last point visited to `end`.
    void scan(double end, double g_end, int depth) {
        const double begin = last_.s;
        const auto place = [&](int i) {
            return i == degree ? end : begin + nodes[i] * (end - begin);
        };
        Samples g;
        g[0] = last_.g;
        for (int i = 1; i < degree; ++i) g[i] = g_(place(i));
        g[degree] = g_end;
        if (depth < 10 && !resolved(g)) {
            scan(place(degree / 2), g[degree / 2], depth + 1);
            if (going_) scan(end, g_end, depth + 1);
            return;
        }
        Samples b{};
        for (int i = 0; i <= degree; ++i) {
            for (int k = 0; k <= degree; ++k) b[k] += g[i] * lagrange[i][k];
        }
        if (sign_changes(b) > sign_changes(g)) {
            rounding_ = 0;
            for (const double value : g) rounding_ = max(rounding_, 1e-13 * abs(value));
            isolate(b, begin, end, 0);
            visit({end, g_end});
        } else {
            for (int i = 1; i <= degree; ++i) visit({place(i), g[i]});
        }
    }

    /// Visits points inside the interval that part the zeros of the polynomial `b`.
    void isolate(const Samples& b, double begin, double end, int depth) {
        // An end that is zero to rounding may be a zero of the function too.
        const bool doubtful = min(abs(b[0]), abs(b[degree])) <= rounding_;
        if (!going_ || depth == 26 || (depth > 0 && sign_changes(b) < (doubtful ? 1 : 2))) return;
        Samples left;
        Samples right = b;
        for (int k = 0; k <= degree; ++k) {  // de Casteljau
            left[k] = right[0];
            for (int i = 0; i < degree - k; ++i) right[i] = (right[i] + right[i + 1]) / 2;
        }
        const double middle = (begin + end) / 2;
        isolate(left, begin, middle, depth + 1);
        visit({middle, g_(middle)});
        isolate(right, middle, end, depth + 1);
    }

    void visit(const Point& next) {
        if (last_.g == 0) {  // It has no sign, so look just beyond it.
            last_.s += 1e-9 * (next.s - last_.s);
            last_.g = g_(last_.s);
        }
        const bool rising = last_.g < 0 && next.g >= 0;
        const bool falling = last_.g > 0 && next.g <= 0;
        if (going_ && ((rising && direction_ >= 0) || (falling && direction_ <= 0))) {
            going_ = found_(abs(last_.g) < abs(next.g) ? narrow(next, last_) : narrow(last_, next));
        }
        last_ = next;
    }

    /// Anderson and Bjorck's false position, with a bisection now and then for rough functions.
    double narrow(Point far, Point near) {
        constexpr double least_move = 1e-13;
        for (int i = 1; i < 200 && near.g != 0; ++i) {
            double move = near.g * (far.s - near.s) / (near.g - far.g);
            if (std::isnan(move)) break;
            if (abs(far.s - near.s) < 2 * least_move) return near.s + move;
            // A tiny move proves nothing beside a second zero, so the bracket must close.
            if (abs(move) < least_move) move = std::copysign(least_move, far.s - near.s);
            const double s = i % 8 == 0 ? (near.s + far.s) / 2 : near.s + move;
            const Point next{s, g_(s)};
            if ((next.g < 0) == (near.g < 0)) {
                const double shrink = 1 - next.g / near.g;
                far.g *= shrink > 1e-3 ? shrink : 0.5;
            } else {
                far = near;
            }
            near = next;
        }
        return near.s;
    }

    Function& g_;
    Found& found_;
    double direction_;
    double rounding_ = 0;  // Of the polynomial that is being divided.
    Point last_{};
    bool going_ = true;
};

}  // namespace zero_search
}  // namespace PERILUNE_TARGET
}  // namespace perilune

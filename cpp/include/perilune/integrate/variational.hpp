// RKN8(6) with the variational equations, for a case in each lane.
//
// The stages of the state keep the gradient of the acceleration. The partials are linear in that,
// so they follow in a second pass, and only over steps that are accepted.
#pragma once

#include <perilune/dynamics/gradient.hpp>
#include <perilune/integrate/rkn86.hpp>

namespace perilune {
inline namespace PERILUNE_TARGET {

/// Its dynamics have `with_gradient(t, y, rates, gradient)`.
template <class State>
class Rkn86Variational : public Rkn86<State> {
  public:
    using T = TimeOf<State>;
    /// Six are by the first state. The last is by a shift of both times, with that state held.
    static constexpr std::size_t columns = 7;

    Rkn86Variational(const State& like, const IntegrationOptions& options)
        : Rkn86<State>(like, options) {
        const Vec3<T> zero{0.0, 0.0, 0.0};
        partials_.fill({zero, zero});
        gradients_.fill({0.0, 0.0, 0.0, 0.0, 0.0, 0.0, zero});
    }

    template <class Dynamics>
    [[gnu::noinline]] void start(const MaskOf<T>& fresh, Dynamics& dynamics,
                                 const Step<State>& step) {
        State rates = blank<T>(step.y0);
        dynamics.with_gradient(step.t, step.y0, rates, gradients_[8]);
        keep_last_gradient(fresh);
        for (std::size_t c = 0; c < columns; ++c) {
            const auto one_at = [&](std::size_t i) { return T(i == c ? 1.0 : 0.0); };
            auto& [position, velocity] = partials_[c];
            position = select_vector(fresh, {one_at(0), one_at(1), one_at(2)}, position);
            velocity = select_vector(fresh, {one_at(3), one_at(4), one_at(5)}, velocity);
        }
    }

    template <class Dynamics>
    T attempt(Dynamics& dynamics, Step<State>& step) {
        Gradient<T>* next = &gradients_[1];
        auto keeping = [&](const T& t, const State& y, State& rates)
                           PERILUNE_LAMBDA { dynamics.with_gradient(t, y, rates, *next++); };
        return Rkn86<State>::attempt(keeping, step);
    }

    [[gnu::noinline]] void commit(const MaskOf<T>& accepted, const Step<State>& step) {
        if (!any(accepted)) return;
        for (std::size_t c = 0; c + 1 < columns; ++c) carry<false>(accepted, step.h, partials_[c]);
        carry<true>(accepted, step.h, partials_[columns - 1]);
        keep_last_gradient(accepted);
    }

    [[nodiscard]] std::array<double, 6> column(std::size_t c, int l) const {
        const auto& [r, v] = partials_[c];
        return {lane(r.x, l), lane(r.y, l), lane(r.z, l), lane(v.x, l), lane(v.y, l), lane(v.z, l)};
    }

  private:
    struct Column {
        Vec3<T> position, velocity;
    };

    template <bool Shifted>
    PERILUNE_INLINE void carry(const MaskOf<T>& accepted, const T& h, Column& column) const {
        const T square = h * h;
        const Vec3<T> drift = scaled(column.velocity, h);
        std::array<Vec3<T>, 8> k;
        Vec3<T> position = scaled(column.position, 1.0);
        Vec3<T> gain{0.0, 0.0, 0.0};
#pragma GCC unroll 8
        for (std::size_t s = 0; s < 8; ++s) {
            k[s] = gradients_[s].times(position);
            if constexpr (Shifted) k[s] = k[s] + gradients_[s].by_time;
            if (rkn86::velocity[s] != 0) gain = gain + scaled(k[s], rkn86::velocity[s]);
            const TableauRow& row = rkn86::stages[s + 1];
            Vec3<T> sum = scaled(k[row.stage[0]], row.weight[0]);
#pragma GCC unroll 8
            for (int j = 1; j < row.count; ++j) sum = sum + scaled(k[row.stage[j]], row.weight[j]);
            position = (column.position + scaled(drift, row.c)) + scaled(sum, square);
        }
        column.position = select_vector(accepted, position, column.position);
        column.velocity =
            select_vector(accepted, column.velocity + scaled(gain, h), column.velocity);
    }

    /// The last stage of a step is the first of the next.
    PERILUNE_INLINE void keep_last_gradient(const MaskOf<T>& lanes) {
        Gradient<T>& first = gradients_[0];
        const Gradient<T>& last = gradients_[8];
        using G = Gradient<T>;
        for (T G::* entry : {&G::xx, &G::yy, &G::zz, &G::xy, &G::xz, &G::yz})
            first.*entry = select(lanes, last.*entry, first.*entry);
        first.by_time = select_vector(lanes, last.by_time, first.by_time);
    }

    std::array<Gradient<T>, 9> gradients_;
    std::array<Column, columns> partials_;
};

}  // namespace PERILUNE_TARGET
}  // namespace perilune

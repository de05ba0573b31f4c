// The halves of many coasts, flown as batches with their partials.
#pragma once

#include "surroundings.hpp"

namespace perilune::shooting {

class Halves {
  public:
    explicit Halves(Surroundings& world) : world_(world) {}

    void clear() { halves_.clear(); }
    [[nodiscard]] std::size_t size() const { return halves_.size(); }
    [[nodiscard]] const Transition& operator[](std::size_t i) const { return ends_[i]; }

    /// It is about `near` for `near_s` seconds, which may be negative, and then about `far`.
    void add(const Arc& arc, int near, double near_s, int far) {
        const double handover =
            near == far ? arc.t0 : world_.reach(far, world_.reach(near, arc.t0 + near_s));
        halves_.push_back({{arc.state, arc.t0, world_.reach(far, arc.t1)}, handover, near, far});
    }

    void run() {
        ends_.resize(halves_.size());
        for (int center = 0; center < world_.body_count(); ++center) {
            gather([&](const Half& half) { return half.near == center && half.far != center; });
            for (std::size_t k = 0; k < chosen_.size(); ++k)
                arcs_[k].t1 = halves_[chosen_[k]].handover;
            fly(center);
            for (std::size_t k = 0; k < chosen_.size(); ++k) hand_over(chosen_[k], flown_[k]);
        }
        for (int center = 0; center < world_.body_count(); ++center) {
            gather([&](const Half& half) { return half.far == center; });
            fly(center);
            for (std::size_t k = 0; k < chosen_.size(); ++k) {
                Transition& end = ends_[chosen_[k]];
                end = halves_[chosen_[k]].near == center ? flown_[k] : chained(end, flown_[k]);
            }
        }
    }

    /// What a change of the first state does to the last.
    static State carried(const Transition& transition, const State& change) {
        State sum{};
        for (std::size_t c = 0; c < 6; ++c) {
            for (std::size_t i = 0; i < 6; ++i) sum[i] += transition.by_state[c][i] * change[c];
        }
        return sum;
    }

  private:
    struct Half {
        Arc arc;
        double handover;
        int near, far;
    };

    template <class Wanted>
    void gather(Wanted wanted) {
        chosen_.clear();
        arcs_.clear();
        for (std::size_t i = 0; i < halves_.size(); ++i) {
            if (!wanted(halves_[i])) continue;
            chosen_.push_back(i);
            arcs_.push_back(halves_[i].arc);
        }
    }

    void fly(int center) {
        if (!arcs_.empty()) world_.coast(center, arcs_, flown_);
    }

    void hand_over(std::size_t i, const Transition& first) {
        auto& [arc, time, near, far] = halves_[i];
        arc = {first.state + world_.offset(near, far, time), time, arc.t1};
        ends_[i] = first;
        ends_[i].by_shift = first.by_shift + world_.offset_rates(near, far, time);
    }

    static Transition chained(const Transition& first, const Transition& second) {
        Transition both = second;
        for (std::size_t c = 0; c < 6; ++c) both.by_state[c] = carried(second, first.by_state[c]);
        both.by_shift = carried(second, first.by_shift) + second.by_shift;
        return both;
    }

    Surroundings& world_;
    std::vector<Half> halves_;
    std::vector<Transition> ends_, flown_;
    std::vector<std::size_t> chosen_;
    std::vector<Arc> arcs_;
};

}  // namespace perilune::shooting

// Low-thrust batches. Their cases branch too much to share vector lanes, so they are built once.
#include <perilune/thrust/extremal.hpp>
#include <perilune/thrust/spiral.hpp>
#include <stdexcept>

#include "workers.hpp"

namespace perilune {

void spiral_batch(const SpiralStage& stage, std::span<const SpiralState> starts,
                  std::span<const SpiralGains> gains, SpiralEnd* ends,
                  std::vector<SpiralStep>* steps, const Execution& execution) {
    if (stage.forces == nullptr) throw std::invalid_argument("a spiral needs its forces");
    if (starts.size() != gains.size() || (steps != nullptr && starts.size() != 1))
        throw std::invalid_argument("a spiral needs gains for each start, and one start for steps");
    if (stage.law != SpiralLaw::reach && stage.other.powers == nullptr)
        throw std::invalid_argument("this law needs the table of the other body");
    detail::run_workers(starts.size(), 1, 2, execution, [&](detail::Worker& worker) {
        const auto spiral = std::make_unique<Spiral>(stage);
        for (auto range = worker.claim(); range.begin < range.end; range = worker.claim())
            ends[range.begin] = spiral->fly(starts[range.begin], gains[range.begin], steps);
    });
}

std::vector<double> follow_extremals(const ExtremalModel& model, std::span<const Extremal> starts,
                                     const double* times, std::size_t moments, Extremal* reached) {
    if (model.model == Model::ephemeris && model.forces == nullptr)
        throw std::invalid_argument("the ephemeris model needs its forces");
    if (moments < 2) throw std::invalid_argument("an extremal needs a start and an end");
    Extremal unknown{};
    unknown.fill(std::numeric_limits<double>::quiet_NaN());
    std::vector<double> switches;
    const auto extremals = std::make_unique<Extremals>(model);
    for (const Extremal& start : starts) {
        extremals->start(times[0], start, times[moments - 1] - times[0]);
        bool is_sound = true;
        for (std::size_t k = 1; k < moments; ++k) {
            is_sound = is_sound && extremals->follow(times[k], switches);
            *reached++ = is_sound ? extremals->y() : unknown;
        }
        times += moments;
    }
    return switches;
}

}  // namespace perilune

// Low-thrust batches. Their cases branch too much to share vector lanes, so they are built once.
#include <perilune/thrust/extremal.hpp>
#include <perilune/thrust/powered.hpp>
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

void follow_powered(const PoweredModel& model, std::span<const double> controls,
                    const double* tangents, std::size_t width, double* points, double* partials) {
    constexpr std::size_t size = 7, opening = size + 3, each = 5, lanes = 8;
    if (controls.size() < opening || (controls.size() - opening) % each != 0 || model.steps < 1)
        throw std::invalid_argument("a powered flight needs a start, and whole segments");
    using Number = Dual<double, Pack<lanes / native::width>>;
    for (std::size_t first = 0; first == 0 || first < width; first += lanes) {
        const std::size_t count = std::min(lanes, width - first);
        const auto number = [&](std::size_t i) {
            Number x = controls[i];
            for (std::size_t k = 0; k < count; ++k)
                set_lane(x.slope, static_cast<int>(k), tangents[i * width + first + k]);
            return x;
        };
        const auto vector = [&](std::size_t i) {
            return Vec3<Number>{number(i), number(i + 1), number(i + 2)};
        };
        PoweredFlight<Number>::Craft craft{vector(0), vector(3), number(6)};
        std::size_t row = 0;
        const auto record = [&] {
            const auto& [r, v, mass] = craft;
            for (const Number* x : {&r.x, &r.y, &r.z, &v.x, &v.y, &v.z, &mass}) {
                for (std::size_t k = 0; k < count; ++k)
                    partials[row * width + first + k] = lane(x->slope, static_cast<int>(k));
                points[row++] = x->value;
            }
        };
        record();
        for (std::size_t i = opening; i < controls.size(); i += each) {
            const PoweredFlight<Number> segment(model, number(i), number(i + 1), vector(i - 3),
                                                vector(i + 2));
            for (int step = 0; step < model.steps; ++step) {
                segment.step(step, craft);
                record();
            }
        }
    }
}

}  // namespace perilune

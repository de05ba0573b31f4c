#include "workers.hpp"

#include <algorithm>
#include <atomic>
#include <future>
#include <thread>

namespace perilune::detail {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds checkpoint_interval{50};

struct Crew {
    std::size_t count, grain;
    const Execution& execution;
    Clock::time_point next_checkpoint{};
    std::atomic<bool> stopped{false};
    alignas(64) std::atomic<std::size_t> next{0};
};

Worker::Worker(Crew& crew, bool leads) : crew_(&crew), leads_(leads) {}

Range Worker::claim() {
    const std::size_t begin = crew_->next.fetch_add(crew_->grain, std::memory_order_relaxed);
    if (begin >= crew_->count || (begin > 0 && cancelled())) return {0, 0};
    return {begin, std::min(begin + crew_->grain, crew_->count)};
}

bool Worker::cancelled() {
    if (leads_ && crew_->execution.checkpoint) {
        const Clock::time_point now = Clock::now();
        if (now >= crew_->next_checkpoint) {
            if (crew_->next_checkpoint != Clock::time_point{}) crew_->execution.checkpoint();
            crew_->next_checkpoint = now + checkpoint_interval;
        }
    }
    return crew_->stopped.load(std::memory_order_relaxed);
}

void Worker::keep(const EventRecord& record) { events.push_back(record); }
void Worker::keep(const Intercept& intercept) { intercepts.push_back(intercept); }

std::vector<Worker> run_workers(std::size_t count, std::size_t grain, std::size_t share,
                                const Execution& execution,
                                const std::function<void(Worker&)>& work) {
    std::size_t threads = std::max<std::size_t>(count / share, 1);
    if (threads > 1) {
        const std::size_t allowed = execution.threads > 0
                                        ? static_cast<std::size_t>(execution.threads)
                                        : std::max(std::thread::hardware_concurrency(), 1U);
        threads = std::min(threads, allowed);
    }
    Crew crew{count, grain, execution};
    std::vector<Worker> workers;
    workers.reserve(threads);
    for (std::size_t i = 0; i < threads; ++i) workers.emplace_back(crew, i == 0);

    // A future joins its thread when it is destroyed, so an exception leaves none running.
    std::vector<std::future<void>> helpers;
    const auto stopping_on_error = [&](auto job) {
        try {
            job();
        } catch (...) {
            crew.stopped = true;
            throw;
        }
    };
    stopping_on_error([&] {
        for (std::size_t i = 1; i < threads; ++i) {
            helpers.push_back(std::async(std::launch::async,
                                         [&, i] { stopping_on_error([&] { work(workers[i]); }); }));
        }
        work(workers[0]);
        for (auto& helper : helpers) {
            while (helper.wait_for(checkpoint_interval) != std::future_status::ready)
                workers[0].cancelled();
            helper.get();
        }
    });
    return workers;
}

}  // namespace perilune::detail

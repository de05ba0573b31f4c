// Shares the cases of a batch among threads, and lets the caller's checkpoint stop them.
//
// Nothing here is inline: the kernels call it, and they are built for other instruction sets.
#pragma once

#include <chrono>
#include <cstddef>
#include <perilune/batch.hpp>
#include <vector>

namespace perilune::detail {

struct Range {
    std::size_t begin, end;
};

struct Crew;

/// One thread's view of a batch.
class alignas(64) Worker {
  public:
    Worker(Crew& crew, bool leads);

    /// The next cases to do. Empty when none is left or the batch has been stopped.
    Range claim();
    bool cancelled();
    void keep(const EventRecord& record);
    void keep(const Intercept& intercept);

    std::vector<EventRecord> events;
    std::vector<Intercept> intercepts;

  private:
    Crew* crew_;
    bool leads_;
};

/// Runs `work` on each thread, and returns the workers with what they kept. Cases are claimed
/// `grain` at a time, and a thread is started only for each `share` of them.
std::vector<Worker> run_workers(std::size_t count, std::size_t grain, std::size_t share,
                                const Execution& execution,
                                const std::function<void(Worker&)>& work);

}  // namespace perilune::detail

// Batches: many cases on the widest vector instructions of the machine, and on threads.
//
// A case's result does not depend on its neighbours or on the number of threads, bit for bit.
// Levels of vector instructions agree with each other to rounding.
#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <perilune/integrate/types.hpp>
#include <perilune/lambert/types.hpp>
#include <span>
#include <string_view>
#include <vector>

namespace perilune {

enum class SimdLevel : std::uint8_t { baseline, avx2, avx512 };

/// The widest level that both this build and this processor have.
SimdLevel widest_simd_level();
/// The widest level, or the one that the environment variable PERILUNE_SIMD names.
/// Throws std::invalid_argument if that is unknown or not available.
SimdLevel default_simd_level();
std::string_view name_of(SimdLevel level);

struct Execution {
    SimdLevel level = default_simd_level();
    int threads = 0;  // 0 for one on each processor.
    /// Called on the caller's thread about 20 times a second. It stops the batch by throwing.
    std::function<void()> checkpoint{};
};

/// An input with one entry for each case, or with a stride of 0 for one entry that all share.
struct Strided {
    const double* data = nullptr;
    std::size_t stride = 0;  // In doubles.
};

struct LambertBatch {
    std::size_t count = 0;
    Strided r1{}, r2{}, tof{}, mu{};
    Strided normal{};  // Optional.
    LambertOptions options{};
    double* v1 = nullptr;  // [count][3]
    double* v2 = nullptr;
    LambertStatus* status = nullptr;
};
void lambert_batch(const LambertBatch& batch, const Execution& execution = {});

/// For each departure and each flight time: the least burn, by the short or the long way, that
/// reaches a body's centre. A half turn stays in the plane of the departure orbit.
struct InterceptBatch {
    std::size_t count = 0;
    const double* states = nullptr;  // [count][6], before the burn.
    const double* times = nullptr;   // [count]
    std::span<const double> flight_times{};
    TableView target{};
    double mu = 0;
    double max_dv = 0;
};
struct Intercept {
    std::size_t cell;  // departure * flight_times.size() + the index of the flight time
    std::array<double, 3> burn;
};
/// The cases within max_dv, in the order of their cells.
std::vector<Intercept> intercept_batch(const InterceptBatch& batch,
                                       const Execution& execution = {});

enum class Model : std::uint8_t { two_body, cr3bp, ephemeris };
/// taylor serves the CR3BP alone, and rkn86 the other two models if no force needs the velocity.
enum class Method : std::uint8_t { dop853, rk8_10, rosenbrock23, taylor, rkn86 };

/// A point of a path, relative to a body.
struct Approach {
    double t, distance, speed;
};

struct PropagationBatch {
    Model model = Model::two_body;
    double mu = 0;                   // For two_body and cr3bp.
    const Forces* forces = nullptr;  // For ephemeris.
    Method method = Method::dop853;
    IntegrationOptions options{};
    std::span<const Event> events{};  // Custom ones are called from every thread.

    std::size_t count = 0;
    Strided y0{}, t0{}, t1{};
    std::size_t sample_count = 0;
    Strided sample_times{};

    double* y1 = nullptr;  // [count][6]; NaN where a case failed.
    Ending* endings = nullptr;
    double* stm = nullptr;      // Optional: [count][6][6].
    double* samples = nullptr;  // [count][sample_count][6]; those not reached are left alone.

    /// Optional: [count], in place of the list of events. Each is the nearest to `approached` of a
    /// case's events and its end, which is its closest approach if a periapsis is watched.
    Approach* approaches = nullptr;
    TableView approached{};
};
struct EventRecord {
    std::size_t index;  // Of the case.
    int event;
    double t;
    std::array<double, 6> state;
};
/// Returns the events that occurred: by case, and within a case in the order of integration.
std::vector<EventRecord> propagate_batch(const PropagationBatch& batch,
                                         const Execution& execution = {});

/// The end of a coast, and its partials.
struct Transition {
    std::array<double, 6> state, rates;             // The state is NaN where a case failed.
    std::array<std::array<double, 6>, 6> by_state;  // By each component of the first state.
    std::array<double, 6> by_shift;                 // By a shift of both times.
};

/// Under point masses, J2 and sunlight, the lanes each take a case, and the partials are of the
/// point masses and of the centre's J2. Under other forces they are of all, and are dearer.
struct TransitionBatch {
    const Forces* forces = nullptr;  // With one set of parameters for all cases.
    IntegrationOptions options{};
    std::size_t count = 0;
    Strided y0{}, t0{}, t1{};
    Transition* ends = nullptr;
};
void transition_batch(const TransitionBatch& batch, const Execution& execution = {});

/// `y1` is [count][6], with NaN where a case has no answer.
void kepler_batch(std::size_t count, Strided y0, Strided dt, double mu, double* y1,
                  const Execution& execution = {});

}  // namespace perilune

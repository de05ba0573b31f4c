// Lambert, intercepts and Kepler.
#include <optional>
#include <perilune/lambert.hpp>

#include "common.hpp"

namespace perilune::bindings {
namespace {

using Triple = std::array<double, 3>;

py::tuple lambert_many(std::size_t count, const Doubles& r1, const Doubles& r2, const Doubles& tof,
                       const Doubles& mu, const std::optional<Doubles>& normal, int way,
                       int revolutions, int branch, int threads) {
    Doubles v1(shape(count, 3));
    Doubles v2(shape(count, 3));
    py::array_t<std::uint8_t> status(shape(count));
    const LambertBatch batch{count,
                             per_case(r1, count, 3),
                             per_case(r2, count, 3),
                             per_case(tof, count, 1),
                             per_case(mu, count, 1),
                             normal ? per_case(*normal, count, 3) : Strided{},
                             {static_cast<Way>(way), revolutions, static_cast<Branch>(branch)},
                             v1.mutable_data(),
                             v2.mutable_data(),
                             reinterpret_cast<LambertStatus*>(status.mutable_data())};
    {
        const py::gil_scoped_release release;
        lambert_batch(batch, execution(threads));
    }
    return py::make_tuple(v1, v2, status);
}

int most_revolutions(const Triple& r1, const Triple& r2, double tof, double mu, int way,
                     const std::optional<Triple>& normal) {
    return max_revolutions(position_of(r1), position_of(r2), tof, mu, static_cast<Way>(way),
                           normal ? std::optional(position_of(*normal)) : std::nullopt);
}

py::array intercepts(const Doubles& states, const Doubles& times, const Doubles& flight_times,
                     const TableView& target, double mu, double max_dv, int threads) {
    const auto count = static_cast<std::size_t>(times.size());
    if (states.size() != 6 * times.size()) throw py::value_error("each time needs a state");
    const InterceptBatch batch{
        count,        states.data(),
        times.data(), {flight_times.data(), static_cast<std::size_t>(flight_times.size())},
        target,       mu,
        max_dv};
    std::vector<Intercept> found;
    {
        const py::gil_scoped_release release;
        found = intercept_batch(batch, execution(threads));
    }
    return as_bytes(std::move(found));
}

Doubles kepler_many(std::size_t count, const Doubles& states, const Doubles& dt, double mu,
                    int threads) {
    Doubles result(shape(count, 6));
    const Strided y0 = per_case(states, count, 6);
    const Strided durations = per_case(dt, count, 1);
    double* y1 = result.mutable_data();
    {
        const py::gil_scoped_release release;
        kepler_batch(count, y0, durations, mu, y1, execution(threads));
    }
    return result;
}

}  // namespace

void bind_conics(py::module_& module) {
    module.def("lambert", lambert_many);
    module.def("max_revolutions", most_revolutions);
    module.def("intercepts", intercepts);
    module.def("kepler", kepler_many);
}

}  // namespace perilune::bindings

// One case of dynamics that are a Python function.
#include <algorithm>
#include <perilune/integrate.hpp>

#include "request.hpp"

namespace perilune::bindings {
namespace {

using State = std::vector<double>;

py::tuple integrate_function(const py::function& function, int method, const Tolerances& tolerances,
                             const py::list& events, const State& y0, double t0, double t1,
                             const std::vector<double>& sample_times) {
    const auto dynamics = [&](double t, const State& y, State& rates) {
        const auto result = function(t, Doubles(shape(y.size()), y.data())).cast<Doubles>();
        std::copy_n(per_case(result, 1, y.size()).data, y.size(), rates.begin());
    };
    const IntegrationOptions options = options_from(tolerances, y0.size());
    const EventList watched(events, y0.size());
    using Dynamics = decltype(dynamics);
    const std::array methods{integrate<Dop853, Dynamics, State>, integrate<Rk8_10, Dynamics, State>,
                             integrate<Rosenbrock23, Dynamics, State>};
    const Solution<State> solution =
        methods.at(method)(dynamics, y0, t0, t1, options, watched.events, sample_times);
    py::list occurrences;
    for (const auto& found : solution.events)
        occurrences.append(py::make_tuple(found.event, found.t, found.state));
    return py::make_tuple(solution.state, as_bytes(std::vector{solution.ending}), solution.samples,
                          occurrences);
}

}  // namespace

void bind_user_dynamics(py::module_& module) {
    module.def("integrate_function", integrate_function);
}

}  // namespace perilune::bindings

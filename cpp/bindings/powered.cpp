// A lander's flight. Python passes its model as a tuple, in the order of the members.
#include <perilune/powered.hpp>

#include "common.hpp"

namespace perilune::bindings {
namespace {

using PoweredFields = std::tuple<double, double, int, double, double, double, int, double, double,
                                 std::array<double, 6>>;

PoweredModel powered_model(const PoweredFields& fields) {
    const auto& [gm, exhaust, steps, radius, climb, speed, joining, mass, seconds, offset] = fields;
    return {gm,   exhaust, steps, radius, climb, speed, static_cast<Joining>(joining),
            mass, seconds, offset};
}

PoweredControls powered_controls(const Doubles& values, const Doubles& tangents) {
    if (tangents.ndim() != 2 || tangents.shape(0) != values.size() || values.size() < 10)
        throw py::value_error("each control needs a row of tangents");
    return {{values.data(), static_cast<std::size_t>(values.size())},
            tangents.data(),
            static_cast<std::size_t>(tangents.shape(1))};
}

py::tuple powered(const PoweredFields& fields, const Doubles& given, const Doubles& tangents) {
    const PoweredModel model = powered_model(fields);
    const PoweredControls controls = powered_controls(given, tangents);
    const py::ssize_t count = 1 + (given.size() - 10) / 5 * std::max(model.steps, 0);
    Doubles points(shape(count, 7)), point_partials(shape(count, 7, controls.width));
    Doubles values(shape(model.values())), value_partials(shape(model.values(), controls.width));
    follow_powered(model, controls,
                   {points.mutable_data(), point_partials.mutable_data(), values.mutable_data(),
                    value_partials.mutable_data()});
    return py::make_tuple(points, point_partials, values, value_partials);
}

Doubles powered_optimum(const PoweredFields& fields, const Doubles& given, const Doubles& tangents,
                        bool only_closes, double tolerance) {
    const std::vector<double> change = optimise_powered(
        powered_model(fields), powered_controls(given, tangents), only_closes, tolerance);
    return Doubles(std::ssize(change), change.data());
}

}  // namespace

void bind_powered(py::module_& module) {
    module.def("powered", powered);
    module.def("powered_optimum", powered_optimum);
}

}  // namespace perilune::bindings

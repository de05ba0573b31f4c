// What the binding files share.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <perilune/batch.hpp>
#include <utility>
#include <vector>

namespace perilune::bindings {

namespace py = pybind11;
using Doubles = py::array_t<double, py::array::c_style | py::array::forcecast>;

/// The level that the module runs at.
SimdLevel& simd_level();

/// Ctrl-C surfaces from the checkpoint as KeyboardInterrupt.
inline Execution execution(int threads) {
    return {simd_level(), threads, [] {
                const py::gil_scoped_acquire gil;
                if (PyErr_CheckSignals() != 0) throw py::error_already_set();
            }};
}

/// An array of `width` numbers for each of `count` cases, or of `width` for them all.
inline Strided per_case(const Doubles& array, std::size_t count, std::size_t width) {
    const auto size = static_cast<std::size_t>(array.size());
    if (size != width && size != count * width)
        throw py::value_error("an input has the wrong size");
    return {array.data(), size == width ? 0 : width};
}

template <class... Sizes>
std::vector<py::ssize_t> shape(Sizes... sizes) {
    return {static_cast<py::ssize_t>(sizes)...};
}

/// Hands records to NumPy as bytes, without a copy. Python views them with the matching dtype.
template <class Record>
py::array as_bytes(std::vector<Record> records) {
    auto* owned = new std::vector<Record>(std::move(records));
    const py::capsule owner(owned, [](void* p) { delete static_cast<std::vector<Record>*>(p); });
    return py::array_t<std::uint8_t>(shape(owned->size() * sizeof(Record)),
                                     reinterpret_cast<const std::uint8_t*>(owned->data()), owner);
}

/// Views records whose members are all doubles.
template <class Record>
std::span<const Record> records_in(const Doubles& numbers) {
    const auto bytes = static_cast<std::size_t>(numbers.nbytes());
    if (bytes % sizeof(Record) != 0) throw py::value_error("a record has the wrong size");
    return {reinterpret_cast<const Record*>(numbers.data()), bytes / sizeof(Record)};
}

void bind_conics(py::module_& module);
void bind_low_thrust(py::module_& module);
void bind_one_lambert(py::module_& module);
void bind_models(py::module_& module);
void bind_powered(py::module_& module);
void bind_propagation(py::module_& module);
void bind_shooting(py::module_& module);
void bind_user_dynamics(py::module_& module);

}  // namespace perilune::bindings

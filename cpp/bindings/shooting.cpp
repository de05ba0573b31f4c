// The optimiser. Python passes its records as bytes, and its settings as objects read by name.
#include <perilune/optimise/nodes.hpp>
#include <perilune/shooting.hpp>

#include "owned_forces.hpp"
#include "request.hpp"

namespace perilune::bindings {
namespace {

using Bytes = py::array_t<std::uint8_t, py::array::c_style>;

template <class Record>
std::span<const Record> records_of(const Bytes& bytes) {
    const auto size = static_cast<std::size_t>(bytes.size());
    if (size % sizeof(Record) != 0) throw py::value_error("a record has the wrong size");
    return {reinterpret_cast<const Record*>(bytes.data()), size / sizeof(Record)};
}

void copy_answer(const py::object& answer, std::size_t count, double* out) {
    const auto numbers = answer.cast<Doubles>();
    if (static_cast<std::size_t>(numbers.size()) != count)
        throw py::value_error("a path or a quantity gave the wrong number of values");
    std::copy_n(numbers.data(), count, out);
}

/// A problem, with all that its views show. The callbacks take the GIL.
class OwnedProblem {
  public:
    explicit OwnedProblem(const py::object& given)
        : given_(given),
          chains_(given.attr("chains").attr("view")("u1")),
          nodes_(given.attr("nodes").attr("view")("u1")),
          bounds_(given.attr("bounds").attr("view")("u1")),
          coasts_(given.attr("coasts").cast<Tolerances>()),
          burns_(given.attr("burns").cast<Tolerances>()) {
        const auto [mass, thrust, exhaust] = given.attr("engine").cast<std::array<double, 3>>();
        problem = {.bodies = {},
                   .chains = records_of<shooting::Chain>(chains_),
                   .nodes = records_of<shooting::Node>(nodes_),
                   .bounds = records_of<shooting::Bound>(bounds_),
                   .engine = {mass, thrust, exhaust},
                   .needs_mass = given.attr("needs_mass").cast<bool>(),
                   .coasts = options_from(coasts_, 6),
                   .burns = options_from(burns_, 6)};
        for (const py::handle body : given.attr("bodies")) problem.bodies.push_back(body_of(body));
        problem.paths = [this](int path, auto times, auto phases, double* states) {
            const py::gil_scoped_acquire gil;
            const auto array = [](auto values) {
                return Doubles(shape(values.size()), values.data());
            };
            copy_answer(given_.attr("path_states")(path, array(times), array(phases)),
                        6 * times.size(), states);
        };
        problem.quantities = [this](int quantity, const auto& like, auto passages, double* values) {
            const py::gil_scoped_acquire gil;
            const Bytes bytes(shape(passages.size_bytes()),
                              reinterpret_cast<const std::uint8_t*>(passages.data()));
            copy_answer(given_.attr("quantity_values")(quantity, like.body, like.arrives, bytes),
                        passages.size(), values);
        };
        problem.wider_tables = [this](int body, double first, double last) {
            const py::gil_scoped_acquire gil;
            return body_of(given_.attr("wider_tables")(body, first, last));
        };
    }
    OwnedProblem(const OwnedProblem&) = delete;
    OwnedProblem& operator=(const OwnedProblem&) = delete;

    shooting::Problem problem;

  private:
    shooting::Body body_of(const py::handle& body) {
        bodies_.append(body);
        const auto number = [&](const char* name) { return body.attr(name).cast<double>(); };
        const auto forces = [&](const char* name) {
            const auto* owned = body.attr(name).cast<const OwnedForces*>();
            return owned != nullptr ? &owned->view() : nullptr;
        };
        const auto* orbit = body.attr("orbit").cast<const TableView*>();
        return {.gm = number("gm"),
                .radius = number("radius"),
                .sphere_of_influence = number("sphere_of_influence"),
                .time_unit = number("time_unit"),
                .defect_km = number("defect_km"),
                .parent = body.attr("parent").cast<int>(),
                .is_moon = body.attr("is_moon").cast<bool>(),
                .orbit = orbit != nullptr ? *orbit : TableView{},
                .forces = forces("forces"),
                .smooth = forces("smooth"),
                .first = number("first"),
                .last = number("last")};
    }

    py::object given_;
    Bytes chains_, nodes_, bounds_;
    Tolerances coasts_, burns_;
    py::list bodies_;
};

py::tuple solve_chains(const py::object& given, const py::object& effort, int threads) {
    const OwnedProblem owned(given);
    const auto number = [&](const char* name) { return effort.attr(name).cast<double>(); };
    const auto whole = [&](const char* name) { return effort.attr(name).cast<int>(); };
    const shooting::Effort how{.optimising_steps = whole("optimising_steps"),
                               .closing_steps = whole("closing_steps"),
                               .gain = number("gain"),
                               .first_rounding = number("first_rounding"),
                               .last_rounding = number("last_rounding"),
                               .passes = whole("passes"),
                               .memory = whole("memory"),
                               .looseness = number("looseness")};
    shooting::Answer answer;
    {
        const py::gil_scoped_release release;
        answer = shooting::solve(owned.problem, how, execution(threads));
    }
    return py::make_tuple(as_bytes(std::move(answer.nodes)), as_bytes(std::move(answer.defects)),
                          as_bytes(std::move(answer.outcomes)));
}

py::array node_passages(const py::object& given) {
    const OwnedProblem owned(given);
    std::vector<shooting::Passage> found;
    {
        const py::gil_scoped_release release;
        found = shooting::passages(owned.problem, execution(1));
    }
    return as_bytes(std::move(found));
}

Doubles least_radii(const Doubles& before, const Doubles& after, double gm) {
    const auto arriving = records_in<optimise::State>(before);
    const auto leaving = records_in<optimise::State>(after);
    if (arriving.size() != leaving.size()) throw py::value_error("an input has the wrong size");
    Doubles radii(shape(arriving.size()));
    for (std::size_t i = 0; i < arriving.size(); ++i)
        radii.mutable_data()[i] = optimise::least_radius(arriving[i], leaving[i], gm);
    return radii;
}

}  // namespace

void bind_shooting(py::module_& module) {
    module.def("solve_chains", solve_chains);
    module.def("passages", node_passages);
    module.def("least_radii", least_radii);
}

}  // namespace perilune::bindings

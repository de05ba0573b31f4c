// The optimiser's algebra against the conditions of an optimum, and its partials against
// differences.
#include <perilune/dynamics/chebyshev.hpp>
#include <perilune/optimise/step.hpp>
#include <random>

#include "expect.hpp"

namespace {

using namespace perilune;
using namespace perilune::optimise;
using Six = std::array<double, 6>;
constexpr double earth_gm = 398600.4418;

/// It closes the defects, keeps a bound at a node and one between two, and is stationary.
void a_step_solves_its_quadratic_problem(unsigned seed) {
    constexpr std::size_t nodes = 4, width = 10;
    std::mt19937 engine(seed);
    const auto fill = [&](auto& rows, double size = 1) {
        for (auto& row : rows) {
            for (double& entry : row) entry = size * std::normal_distribution<>()(engine);
        }
    };
    Linearisation<width, 6> here;
    here.nodes.resize(nodes);
    here.defects.resize(nodes);
    optimise::Model<width> model;
    model.gradient.resize(nodes);
    model.blocks.resize(nodes);
    model.damping = 1;
    fill(here.defects);
    fill(model.gradient);
    here.defects.back() = {};
    for (std::size_t n = 0; n < nodes; ++n) {
        if (n + 1 < nodes) fill(here.nodes[n].defect_jacobian);
        if (n + 1 < nodes) fill(here.nodes[n].defect_jacobian_by_next);
        Block<width, width> root{};
        fill(root);
        for (std::size_t i = 0; i < width; ++i) model.blocks[n][i] = times(root, root[i]);
    }
    for (const double size : {1.0, 0.1}) fill(model.learnt.emplace_back(nodes), size);
    model.rank = 2;
    Block<3, width> partials{};
    fill(partials);
    here.bounds = {{0.3, partials[0], {}}, {-0.2, partials[1], partials[2]}};
    const std::array<shooting::Bound, 2> bounds{
        {{.low = 1, .high = 1, .node = 1}, {.low = 0, .high = 0, .node = 3, .since = 0}}};

    Step<width, 6> step;
    Binding binding{1, 1};
    expect(step.find(here, model, bounds, binding, 0, 1), "a step is found");
    Field<width> slope = model.gradient;
    add(slope, model.damping, step.change);
    here.add_defect_gradient(slope, 1, step.defect_multipliers);
    for (std::size_t k = 0; k < 2; ++k) {
        add(slope, model.sign(k) * inner(model.learnt[k], step.change), model.learnt[k]);
        add(slope[bounds[k].node], step.bound_multipliers[k], here.bounds[k].jacobian);
        expect(near(here.value_after(bounds[k], k, step.change), bounds[k].low, 1e-4), "a bound");
    }
    add(slope[0], step.bound_multipliers[1], here.bounds[1].jacobian_by_since);
    Field<6> left = here.defects;
    for (std::size_t n = 0; n < nodes; ++n) {
        add(slope[n], 1, times(model.blocks[n], step.change[n]));
        if (n + 1 == nodes) continue;
        add(left[n], 1, times(here.nodes[n].defect_jacobian, step.change[n]));
        add(left[n], 1, times(here.nodes[n].defect_jacobian_by_next, step.change[n + 1]));
    }
    expect(largest(slope) < 1e-5 && largest(left) < 1e-7, "a step is stationary, and joins");
}

/// With `list`, there is a force for which the lanes have no gradient.
void transitions_match_differences(SimdLevel level, std::span<const Force> list) {
    const ChebyshevTable moon(std::array{3e5, 1e5, 2e4, -5e4, 1.5e5, 1e4, -1e4, -3e3, 0.0}, 3, -5e4,
                              4e5);
    const ChebyshevTable pole(std::array{0.0, 0.6, 0.8}, 1, -5e4, 4e5);
    Forces forces{.gm = earth_gm, .body_count = 1, .oblateness{pole.view(), 44e3}, .list = list};
    forces.bodies[0] = {moon.view(), 4902.8};
    const std::array<double, 7> nudges{1e-3, 1e-3, 1e-3, 1e-6, 1e-6, 1e-6, 1};
    std::vector<std::array<double, 8>> cases(15, {6700, 0, 300, 0, 10.3, 3.2, 0, 2e5});
    for (std::size_t c = 0; c < 14; ++c) cases[c][c / 2] += (c % 2 == 0 ? 1 : -1) * nudges[c / 2];
    for (auto& each : cases) each[7] += each[6];
    std::vector<Transition> ends(cases.size());
    transition_batch({.forces = &forces,
                      .options = {.rtol = 1e-13, .atol = 1e-13},
                      .count = cases.size(),
                      .y0 = {cases[0].data(), 8},
                      .t0 = {&cases[0][6], 8},
                      .t1 = {&cases[0][7], 8},
                      .ends = ends.data()},
                     {level, 1});
    for (std::size_t c = 0; c < 7; ++c) {
        const Six& partials = c < 6 ? ends.back().by_state[c] : ends.back().by_shift;
        const double size = std::sqrt(inner(partials, partials));
        for (std::size_t i = 0; i < 6; ++i) {
            const double slope = (ends[2 * c].state[i] - ends[2 * c + 1].state[i]) / nudges[c] / 2;
            expect(std::abs(slope - partials[i]) < (i < 3 ? 1e-4 : 1e-8) * size, "a partial");
        }
    }
}

void hohmann_on_threads() {
    using namespace shooting;
    const Forces earth{.gm = earth_gm};
    const auto speed = [](double radius, double other) {
        return std::sqrt(2 * earth_gm * other / (radius * (radius + other)));
    };
    std::vector<Node> nodes;
    const std::vector<Chain> chains(5, {.nodes = 2});
    for (std::size_t c = 0; c < chains.size(); ++c) {
        const double high = 2e4 + 1e3 * static_cast<double>(c);
        nodes.push_back({.state = {7e3, 0, 0, 0, speed(7e3, 7e3), 0},
                         .burn = {0, 1.6, 0},
                         .free = variable::burn,
                         .kind = Kind::pass});
        nodes.push_back({.time = 8e3,
                         .state = {-high, 0, 0, 0, -speed(high, high), 0},
                         .burn = {0, -1, 0},
                         .free = variable::advance | variable::burn | variable::time,
                         .kind = Kind::pass,
                         .arrives = true});
    }
    Problem problem{.bodies = {{.gm = earth_gm,
                                .sphere_of_influence = 9e5,
                                .time_unit = 5e3,
                                .forces = &earth}},
                    .chains = chains,
                    .nodes = nodes};
    const Answer one = solve(problem, {}, {.threads = 1}), two = solve(problem, {}, {.threads = 2});
    for (std::size_t c = 0; c < chains.size(); ++c) {
        const double high = -nodes[2 * c + 1].state[0];
        const double truth =
            speed(7e3, high) - speed(7e3, 7e3) + speed(high, high) - speed(high, 7e3);
        expect(one.outcomes[c].joined && near(one.outcomes[c].outlook, truth, 1e-6), "Hohmann");
        expect(one.nodes[2 * c].burn == two.nodes[2 * c].burn, "threads change no bit");
    }
    const Bound stray{.node = 10}, custom{.quantity = 2};
    for (const Bound& bound : {stray, custom}) {
        problem.bounds = {&bound, 1};
        expect(throws([&] { return solve(problem); }), "a bound that names nothing");
    }
    problem.bounds = {};
    problem.nodes = problem.nodes.first(9);
    expect(throws([&] { return solve(problem); }), "too few nodes");
}

}  // namespace

void test_the_optimiser() {
    for (unsigned seed = 0; seed < 50; ++seed) a_step_solves_its_quadratic_problem(seed);
    const std::array relativity{earth_gm, 4.4e-6};
    const Force slight{"relativity", relativity};
    for (const SimdLevel level : {SimdLevel::baseline, SimdLevel::avx2, SimdLevel::avx512}) {
        if (level > widest_simd_level()) continue;
        transitions_match_differences(level, {});
        transitions_match_differences(level, {&slight, 1});
    }
    hohmann_on_threads();
}

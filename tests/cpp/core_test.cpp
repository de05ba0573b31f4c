// What Python cannot reach: the scalar templates, each SIMD level against them, and bad C++ input.
#include <perilune/batch.hpp>
#include <perilune/integrate.hpp>
#include <perilune/kepler.hpp>
#include <perilune/lambert.hpp>
#include <random>

#include "expect.hpp"

namespace {

using namespace perilune;
using Six = std::array<double, 6>;

void lambert_matches_scalar(SimdLevel level, LambertOptions options) {
    constexpr std::size_t count = 20'003;  // Two threads, and a last block that is not full.
    std::mt19937 engine(1);  // NOLINT(bugprone-random-generator-seed): the test must repeat.
    std::uniform_real_distribution<double> uniform(-2, 2);
    std::vector<double> in(7 * count), v1(3 * count), v2(3 * count);
    for (double& x : in) x = uniform(engine);
    for (std::size_t i = 0; i < count; ++i)
        in[7 * i + 6] = i % 100 == 0 ? -1 : std::pow(10, in[7 * i + 6]);
    std::vector<LambertStatus> status(count);
    const double mu = 1;
    lambert_batch({count,
                   {in.data(), 7},
                   {&in[3], 7},
                   {&in[6], 7},
                   {&mu, 0},
                   {},
                   options,
                   v1.data(),
                   v2.data(),
                   status.data()},
                  {level, 2});
    for (std::size_t i = 0; i < count; i += 7) {
        const double* x = &in[7 * i];
        const auto arc = lambert({x[0], x[1], x[2]}, {x[3], x[4], x[5]}, x[6], mu, options);
        expect(arc.status() == status[i], "Lambert status");
        if (status[i] != LambertStatus::ok) continue;
        expect(near(v1[3 * i], arc.v1.x, 1e-10) && near(v2[3 * i + 2], arc.v2.z, 1e-10),
               "Lambert velocity");
        const auto end = kepler({x[0], x[1], x[2], arc.v1.x, arc.v1.y, arc.v1.z}, x[6], mu);
        expect(end && (x[6] < 1 || near((*end)[1], x[4], 1e-7)),
               "a Lambert arc reaches its target");
    }
}

/// A body on a straight line, in three segments.
ChebyshevTable drifting_body() {
    const std::vector<double> series{4, -2, 0, 0, 1, 0, 4, 0, 0, 0, 1, 0, 4, 2, 0, 0, 1, 0};
    return {series, 2, 0, 4};
}

struct Scenario {
    ChebyshevTable table = drifting_body();
    Forces forces;
    std::vector<Event> events{periapsis(), plane_crossing({0, 1, 0}), surface(0.8)};
    std::vector<Six> starts;

    Scenario() {
        forces.gm = 1;
        forces.bodies[forces.body_count++] = {table.view(), 0.01, 0};
        events[0].body = table.view();
        for (int i = 0; i < 70; ++i) starts.push_back({1, 0, 0, 0.01, 0.85 + 0.005 * i, 0.1});
    }
};

template <template <class> class Stepper>
void propagation_matches_scalar(SimdLevel level, Method method, double rtol, double tolerance) {
    const Scenario scenario;
    const std::size_t count = scenario.starts.size();
    const double t0 = 0;
    const double t1 = 11;
    std::vector<Six> ends(count);
    std::vector<Ending> endings(count);
    const auto records = propagate_batch({.model = Model::ephemeris,
                                          .forces = &scenario.forces,
                                          .method = method,
                                          .options = {.rtol = rtol},
                                          .events = scenario.events,
                                          .count = count,
                                          .y0 = {scenario.starts[0].data(), 6},
                                          .t0 = {&t0, 0},
                                          .t1 = {&t1, 0},
                                          .y1 = ends[0].data(),
                                          .endings = endings.data()},
                                         {level, 2});
    for (std::size_t i = 0; i < count; i += 23) {
        const auto one = integrate<Stepper>(EphemerisModel<>(scenario.forces), scenario.starts[i],
                                            t0, t1, {.rtol = rtol}, scenario.events);
        expect(
            one.ending.status == endings[i].status && near(one.ending.t, endings[i].t, tolerance),
            "ending");
        expect(near(one.state[0], ends[i][0], tolerance), "final state");
        const auto found = std::ranges::count(records, i, &EventRecord::index);
        expect(static_cast<std::size_t>(found) == one.events.size(), "number of events");
    }
}

/// Runs the driver on lanes, with more cases than lanes.
struct LaneCases {
    const Scenario& scenario;
    std::size_t taken = 0;
    std::vector<double> x = std::vector<double>(9);
    std::array<double, 2> times{0, 0.5};
    int samples = 0;

    bool next(Case& task) {
        if (taken == x.size()) return false;
        task = {taken, 0, 9, scenario.starts[7 * taken].data(), times};
        return ++taken > 0;
    }
    static bool cancelled() { return false; }
    void on_sample(std::size_t, std::size_t, const Six&) { ++samples; }
    void on_event(std::size_t, int, double, const Six&) {}
    template <class State>
    void on_end(std::size_t index, const Ending&, const State& y, int l) {
        x[index] = lane(y[0], l);
    }
};

void lanes_match_scalar() {
    const Scenario scenario;
    LaneCases cases{scenario};
    EphemerisModel<Pack<2>> model(scenario.forces);
    drive<Rkn86>(model, cases, copies<6>(Pack<2>(1.0)), {}, scenario.events);
    expect(cases.samples == 18, "samples of lanes");
    for (std::size_t i = 0; i < cases.x.size(); ++i) {
        const auto one = integrate<Rkn86>(EphemerisModel<>(scenario.forces), scenario.starts[7 * i],
                                          0, 9, {}, scenario.events);
        expect(near(cases.x[i], one.state[0], 1e-9), "lanes");
    }
}

void taylor_closes_the_dro() {
    const auto orbit = integrate<Cr3bpTaylor>(
        CR3BP{0.012150584270024219}, Six{1.2, 0, 0, 0, -0.5172250743892, 0}, 0, 9,
        {.rtol = 1e-30, .atol = 1e-30}, {plane_crossing({0, 1, 0}, -1, true)});
    expect(near(orbit.ending.t, 3.575328949096, 1e-11), "the DRO's period, at the highest order");
}

void an_event_stops_at_the_occurrence_asked_for() {
    const double half_turn = std::acos(-1.0);
    const auto stop_time = [](const Event& event) {
        return integrate(TwoBody{1}, Six{1, 0, 0, 0, 1, 0}, 0, 20, {}, {event}).ending.t;
    };
    expect(near(stop_time({.terminal = true, .vector = {0, 1, 0}}), half_turn, 1e-9), "the first");
    expect(near(stop_time(plane_crossing({0, 1, 0}, 0, 3)), 3 * half_turn, 1e-9), "the third");
}

void nystrom_refuses_the_velocity() {
    const Six start{1, 0, 0, 0, 1, 0};
    const std::array gm_and_length{1.0, 1e-3};
    const std::array list{Force{"relativity", gm_and_length}};
    const Forces forces{.gm = 1, .oblateness = {}, .thrust = {}, .list = list};
    const auto refused = [&](auto dynamics) {
        return throws([&] { return integrate<Rkn86>(dynamics, start, 0, 1); });
    };
    const auto spring = [](double drag_from) {
        return [=](double t, const Six& y, Six& rates) {
            const double drag = t < drag_from ? 0 : 1e-6;
            rates = {y[3], y[4], y[5], -y[0] - drag * y[3], -y[1] - drag * y[4], -y[2]};
        };
    };
    expect(refused(EphemerisModel<>(forces)), "Nystrom with relativity");
    expect(refused(CR3BP{0.01}), "Nystrom in the CR3BP");
    expect(refused(spring(0)) && refused(spring(0.5)), "Nystrom with the user's drag");
    expect(!refused(spring(2)), "Nystrom with no drag");
}

/// The named members of Forces are short for entries of its list.
void members_match_the_list() {
    const ChebyshevTable body = drifting_body();
    const ChebyshevTable pole(std::array{0.0, 0.6, 0.8}, 1, 0, 100);
    Forces members;
    members.gm = 1;
    members.radiation = 0.25;
    members.bodies[members.body_count++] = {body.view(), 0.01, 0.002};
    members.oblateness = {pole.view(), 0.5, 0};
    members.thrust = {0.1, 0.05, {1, 0, 0}, {0, 1, 0}};

    const std::array tables{body.view(), pole.view()};
    const double gm = 0.75, body_gm = 0.01, push = 0.002, strength = 0.005;
    const std::array engine{0.0, 0.1, 0.05, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0};
    const std::array list{Force{"central_body", {}, {&gm, 1}},
                          Force{"third_body", {}, {&body_gm, 1}, {tables.data(), 1}},
                          Force{"sunlight", {&push, 1}, {}, {tables.data(), 1}},
                          Force{"j2", {}, {&strength, 1}, tables}, Force{"thrust", engine}};
    Forces listed;
    listed.list = list;
    const auto end = [](const Forces& forces) {
        return integrate<Rkn86>(EphemerisModel<>(forces), Six{1, 0, 0, 0, 1, 0.1}, 0, 2).state;
    };
    expect(std::ranges::equal(end(members), end(listed),
                              [](double a, double b) { return near(a, b, 1e-10); }),
           "members and list");

    for (const Force& bad : {Force{"magic"}, Force{"thrust", {&gm, 1}}, Force{"third_body"}}) {
        listed.list = {&bad, 1};
        expect(throws([&] { return end(listed); }), "a force that makes no sense");
    }
}

/// Air with a scale height of 0.1 that turns at 0.25, and the shadow of the same unit sphere.
void air_and_shadow_match_their_formulas() {
    const ChebyshevTable pole(std::array{0.0, 0.0, 1.0}, 1, 0, 100);
    const ChebyshevTable sun(std::array{1e4, 0.0, 0.0}, 1, 0, 100);
    const auto acceleration = [](const Force& force, const Six& state) {
        Forces forces;
        forces.list = {&force, 1};
        Six rates{};
        EphemerisModel<> model(forces);
        model(1.0, state, rates);
        return Vec3<double>{rates[3], rates[4], rates[5]};
    };

    std::vector<double> air{1, 1, 0.25, 1, 0.1, 0, -10};
    air.resize(5 + force::Drag<double>::patterns * force::Drag<double>::powers);
    const double half_area = 3;
    const std::array sky{TableView{}, pole.view(), pole.view()};
    const Force drag{"drag", {&half_area, 1}, air, sky};
    const double expected = -half_area * std::exp(-2.0) * 0.7 * 0.7;
    expect(near(acceleration(drag, {1.2, 0, 0, 0, 1, 0}).y, expected, 1e-14), "drag");
    expect(acceleration(drag, {2.1, 0, 0, 0, 1, 0}).y == 0, "no drag above the air");
    const Force ragged{"drag", {&half_area, 1}, {air.data(), 9}, sky};
    expect(throws([&] { return acceleration(ragged, {}); }), "part of a layer of air");

    const double push = 1e8;
    const std::array radii{10.0, 1.0};
    const std::array spheres{sun.view(), TableView{}};
    const Force light{"sunlight", {&push, 1}, radii, spheres};
    expect(near(acceleration(light, {0, 2, 0}).x, -1, 1e-6), "full sunlight");
    expect(acceleration(light, {-2, 0, 0}).x == 0, "the umbra");
    expect(near(acceleration(light, {-2, 1.0002, 0}).x, -0.5, 1e-3), "half of the Sun");
    const Force no_radii{"sunlight", {&push, 1}, {}, spheres};
    expect(throws([&] { return acceleration(no_radii, {}); }), "shadows without radii");
}

/// A point mass that is off the centre has a field of every degree, and a closed form.
void harmonics_match_a_displaced_mass() {
    constexpr int degree = 41;
    constexpr double shift = 0.4;
    std::vector<double> cosines(harmonics::place(degree + 1, 0));
    const std::vector<double> sines = cosines;
    for (int n = 0; n <= degree; ++n)
        cosines[harmonics::place(n, 0)] = std::pow(shift, n) / std::sqrt(2 * n + 1);
    const std::vector<double> series = harmonic_series({1, 1, degree, cosines, sines});
    const ChebyshevTable pole(std::array{0.0, 0.0, 1.0}, 1, 0, 100);
    const ChebyshevTable meridian(std::array{1.0, 0.0, 0.0}, 1, 0, 100);
    const std::array tables{TableView{}, pole.view(), meridian.view()};
    Force field{"harmonics", {}, series, tables};
    Forces forces;
    forces.gm = 1;
    forces.list = {&field, 1};
    EphemerisModel<> model(forces);
    for (const Vec3<double> r :
         {Vec3<double>{0, 0, 1.1}, {0.3, -1, 0.4}, {0, 0, -1}, {9e9, 0, 0}}) {
        Six rates{};
        model(1.0, Six{r.x, r.y, r.z}, rates);
        const Vec3<double> known = point_mass(1.0, r - Vec3<double>{0, 0, shift});
        const Vec3<double> miss = velocity_of(rates) - known;
        expect(dot(miss, miss) < 1e-26, "the harmonics of a displaced mass");
    }
    field.data = field.data.first(series.size() - 1);
    expect(throws([&] { return EphemerisModel<>(forces); }), "a series that is cut short");
    expect(throws([&] { return harmonic_series({1, 1, degree + 1, cosines, sines}); }),
           "too few coefficients");
}

void bad_input_throws() {
    expect(throws([] { return ChebyshevTable(std::vector<double>(7), 2, 0, 1); }),
           "a ragged table");
    expect(throws([] { return propagate_batch({.method = Method::taylor}); }),
           "Taylor outside the CR3BP");
    expect(throws([] { return propagate_batch({.model = Model::ephemeris}); }), "no forces");
    expect(!kepler({}, 1, 1), "a state at the centre");

    const Six circle{1, 0, 0, 0, 1, 0};
    const std::array span{0.0, 1e12};
    std::vector<Six> ends(100);
    std::vector<Ending> endings(100);
    const PropagationBatch endless{.mu = 1,
                                   .options = {.max_steps = 1e15},
                                   .count = 100,
                                   .y0 = {circle.data(), 0},
                                   .t0 = {span.data(), 0},
                                   .t1 = {&span[1], 0},
                                   .y1 = ends[0].data(),
                                   .endings = endings.data()};
    const Execution impatient{.threads = 2, .checkpoint = [] { throw std::runtime_error("stop"); }};
    expect(throws([&] { return propagate_batch(endless, impatient); }),
           "a checkpoint stops every thread");
}

}  // namespace

int main() {
    for (const SimdLevel level : {SimdLevel::baseline, SimdLevel::avx2, SimdLevel::avx512}) {
        if (level > widest_simd_level()) continue;
        lambert_matches_scalar(level, {});
        lambert_matches_scalar(level, {Way::longer, 1, Branch::long_period});
        propagation_matches_scalar<Dop853>(level, Method::dop853, 1e-12, 1e-9);
        propagation_matches_scalar<Rkn86>(level, Method::rkn86, 1e-12, 1e-9);
        propagation_matches_scalar<Rk8_10>(level, Method::rk8_10, 1e-12, 1e-9);
        propagation_matches_scalar<Rosenbrock23>(level, Method::rosenbrock23, 1e-5, 1e-4);
    }
    lanes_match_scalar();
    taylor_closes_the_dro();
    an_event_stops_at_the_occurrence_asked_for();
    nystrom_refuses_the_velocity();
    members_match_the_list();
    air_and_shadow_match_their_formulas();
    harmonics_match_a_displaced_mass();
    bad_input_throws();
    test_the_optimiser();
    return failures == 0 ? 0 : 1;
}

// The optimiser with no Python: the cheapest two burns from a low orbit to a geostationary one.
#include <cmath>
#include <cstdio>
#include <perilune/shooting.hpp>

int main() {
    using namespace perilune::shooting;
    const double gm = 398600.4418, low = 6678.137, high = 42164.137;
    const double tilt = 28.5 * std::acos(-1.0) / 180;
    const double first = std::sqrt(gm / low), last = std::sqrt(gm / high);
    const perilune::Forces earth{.gm = gm};

    // The burns and the time are rough guesses. Each node may slide along its own circle.
    const Node nodes[] = {
        {.state = {low, 0, 0, 0, first * std::cos(tilt), first * std::sin(tilt)},
         .burn = {0, 2.2, 1.0},
         .free = variable::advance | variable::burn,
         .kind = Kind::pass},
        {.time = 18'000,
         .state = {-high, 0, 0, 0, -last, 0},
         .burn = {0, -1.5, 0.5},
         .free = variable::advance | variable::burn | variable::time,
         .kind = Kind::pass,
         .arrives = true},
    };
    const Chain chain{.nodes = 2};
    const Answer answer = solve({
        .bodies = {{.gm = gm, .sphere_of_influence = 9.2e5, .time_unit = 1e4, .forces = &earth}},
        .chains = {&chain, 1},
        .nodes = nodes,
    });

    if (!answer.outcomes[0].joined) return 1;
    for (const Node& node : answer.nodes) {
        const auto [x, y, z] = node.burn;
        std::printf("%.6f km/s at %.1f s\n", std::hypot(x, y, z), node.time);
    }
}

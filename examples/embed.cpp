// Perilune's core with no Python: a DRO, a Lambert batch, and dynamics of our own.
#include <array>
#include <cmath>
#include <cstdio>
#include <perilune/batch.hpp>
#include <perilune/integrate.hpp>
#include <vector>

namespace {

// Varies vy until the orbit meets y = 0 again at a right angle.
void distant_retrograde_orbit() {
    const perilune::CR3BP earth_moon{0.012150584270024219};
    const auto half_orbit = [&](double vy) {
        return perilune::integrate<perilune::Rk8_10>(
            earth_moon, std::array{1.2, 0.0, 0.0, 0.0, vy, 0.0}, 0, 10,
            {.rtol = 1e-13, .atol = 1e-13}, {perilune::plane_crossing({0, 1, 0}, 0, true)});
    };
    double vy = -0.7;
    for (int i = 0; i < 12; ++i) {
        const double miss = half_orbit(vy).state[3];
        vy -= miss * 1e-7 / (half_orbit(vy + 1e-7).state[3] - miss);
    }
    std::printf("DRO: vy0 %.11f, period %.11f\n", vy, 2 * half_orbit(vy).ending.t);
}

// One pair of positions, and a thousand flight times.
void lambert_arcs() {
    const std::array r1{10000.0, 0.0, 0.0};
    const std::array r2{8000.0, -5000.0, 0.0};
    const double mu = 398600.4418;
    std::vector<double> tof(1000);
    for (std::size_t i = 0; i < tof.size(); ++i) tof[i] = 7200 + 10 * static_cast<double>(i);
    std::vector<double> v1(3 * tof.size());
    std::vector<double> v2(v1.size());
    std::vector<perilune::LambertStatus> status(tof.size());
    perilune::lambert_batch({.count = tof.size(),
                             .r1 = {r1.data(), 0},
                             .r2 = {r2.data(), 0},
                             .tof = {tof.data(), 1},
                             .mu = {&mu, 0},
                             .v1 = v1.data(),
                             .v2 = v2.data(),
                             .status = status.data()});
    std::printf("Lambert: v1 %.6f %.6f\n", v1[0], v1[1]);
}

// A pendulum let go from the horizontal, timed to the bottom of its swing.
void pendulum() {
    const auto dynamics = [](double, const auto& y, auto& rates) {
        rates = {y[1], -std::sin(y[0])};
    };
    const auto angle = [](double, const double* y) { return y[0]; };
    const auto swing = perilune::integrate(dynamics, std::array{std::acos(0.0), 0.0}, 0, 10, {},
                                           {perilune::zero_of(angle, 0, true)});
    std::printf("Pendulum: quarter period %.9f\n", swing.ending.t);
}

}  // namespace

int main() {
    distant_retrograde_orbit();
    lambert_arcs();
    pendulum();
}

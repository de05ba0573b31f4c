// Prints the most multiply-adds on doubles that one thread does in a nanosecond.
#include <chrono>
#include <cstdio>
#include <perilune/simd/pack.hpp>

int main() {
    using Chains = perilune::Pack<8>;  // Enough to fill both pipes.
    constexpr int lanes = perilune::lane_count<Chains>;
    constexpr int rounds = 5'000'000;
    double best = 0;
    double sum = 0;
    for (int trial = 0; trial < 20; ++trial) {
        Chains seed = 0.0;
        for (int l = 0; l < lanes; ++l) set_lane(seed, l, l + sum * 1e-9);
        const auto began = std::chrono::steady_clock::now();
        Chains x = seed;
        for (int i = 0; i < rounds; ++i) x = x * 0.9999999 + 1e-9;
        seed = x;
        for (int l = 0; l < lanes; ++l) sum += lane(seed, l);
        const std::chrono::duration<double, std::nano> took =
            std::chrono::steady_clock::now() - began;
        best = perilune::max(best, 1.0 * lanes * rounds / took.count());
    }
    std::printf("%f\n", sum > 0 ? best : 0);
}

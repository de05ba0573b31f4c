#pragma once

#include <cmath>
#include <cstdio>
#include <exception>

inline int failures = 0;

inline void expect(bool condition, const char* what) {
    if (!condition && ++failures < 20) std::printf("FAILED: %s\n", what);
}

inline bool near(double a, double b, double tolerance) {
    return std::abs(a - b) <= tolerance * (1 + std::abs(b));
}

template <class Action>
bool throws(Action action) {
    try {
        action();
    } catch (const std::exception&) {
        return true;
    }
    return false;
}

void test_the_optimiser();

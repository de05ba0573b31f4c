// What is asked of the Lambert solver, and how each case ends.
#pragma once

#include <cstdint>

namespace perilune {

/// Prograde and retrograde refer to the plane normal if one is given, and otherwise to +z.
enum class Way : std::uint8_t { prograde, retrograde, shorter, longer };

/// With whole revolutions there are two solutions, told apart by the period of their orbits.
enum class Branch : std::uint8_t { short_period, long_period };

enum class LambertStatus : std::uint8_t {
    ok,
    invalid_input,
    undefined_plane,  // The positions are in line with the centre, and no normal settles the plane.
    ambiguous_way,    // The plane holds the reference axis, so neither way is prograde.
    too_many_revolutions,
    not_converged,
};

struct LambertOptions {
    Way way = Way::prograde;
    int revolutions = 0;
    Branch branch = Branch::short_period;
};

}  // namespace perilune

// The parameters of the built-in dynamics, as plain data.
#pragma once

#include <array>
#include <span>
#include <string_view>

namespace perilune {

/// A view of a vector that is a polynomial on each of many equal time segments.
/// ChebyshevTable, in <perilune/dynamics/chebyshev.hpp>, owns the numbers.
struct TableView {
    static constexpr int max_terms = 16;

    const double* powers = nullptr;  // [segment][term][axis], in x from -1 to 1 over the segment.
    double start = 0;
    double length = 0;
    int segments = 0;
    int terms = 0;
};

struct ThirdBody {
    TableView position;  // Relative to the centre.
    double gm = 0;
    double radiation = 0;  // Push of its light at unit distance; acts on the craft alone.
};

/// The J2 term of the centre, or of a third body if `body` is its index.
struct Oblateness {
    TableView pole;
    double j2_radius_squared = 0;
    int body = -1;
};

/// A constant thrust, from t = 0. Its direction is direction + t turn, normalised.
struct Thrust {
    double acceleration = 0;  // At t = 0.
    double mass_rate = 0;     // The fraction of the mass at t = 0 that is spent in unit time.
    std::array<double, 3> direction{};
    std::array<double, 3> turn{};
};

/// One force of any kind in <perilune/forces/>, whose header says what it takes. These are views:
/// what they show must outlive the integration.
struct Force {
    std::string_view kind;
    std::span<const double> parameters{};  // Once, or for each case of a batch in turn.
    std::span<const double> data{};        // Shared by all cases and threads; of any size.
    std::span<const TableView> tables{};   // An empty view stands for the centre.
};

/// The sum of the list and of the members before it, which are short for the commonest forces.
struct Forces {
    static constexpr int max_bodies = 11;

    double gm = 0;
    double radiation = 0;
    int body_count = 0;
    std::array<ThirdBody, max_bodies> bodies{};
    Oblateness oblateness{};
    Thrust thrust{};
    std::span<const Force> list{};
};

}  // namespace perilune

// The optimiser behind every flight: the least sum of burns over chains of nodes that must join.
//
// From each node the craft is flown forward and backward, to meet its neighbours midway. Both
// halves start at a periapsis or a burn, where the motion is most sensitive, so the defect is
// almost linear. Units are km and seconds. No chain's answer depends on the others, or on threads.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <limits>
#include <perilune/batch.hpp>
#include <span>
#include <vector>

namespace perilune::shooting {

inline constexpr double unbounded = std::numeric_limits<double>::infinity();

enum class Kind : std::uint8_t {
    waypoint,  // A state far from any body, in Cartesian variables.
    pass,      // A state near a body, in variables that leave its energy alone.
    on_path,   // A point of a known path, which the caller gives.
};

/// The bits of Node::free. The first six belong to the node's kind.
namespace variable {
inline constexpr std::uint16_t position = 0x7, velocity = 0x38;
inline constexpr std::uint16_t tilt = 0x3, advance = 0x4, radius = 0x8, energy = 0x10;
inline constexpr std::uint16_t path_angle = 0x20;
inline constexpr std::uint16_t phase = 0x1, node_offset = 0x2;
inline constexpr std::uint16_t time = 0x40;
/// The burn's gain of speed, and its two turns of the velocity.
inline constexpr std::uint16_t along = 0x80, across = 0x100, outward = 0x200;
inline constexpr std::uint16_t burn = along | across | outward;
inline constexpr std::uint16_t steering = 0x400;  // How fast a finite burn's direction turns.
}  // namespace variable

/// Bodies and paths are named by their numbers.
struct Node {
    double time = 0;
    std::array<double, 6> state{};  // About `body`, before the burn; or after it, if it `arrives`.
    std::array<double, 3> burn{};
    double steering = 0;
    // On a path: which of its family, its turn about the z axis, and a large change of each.
    double phase = 0, node_offset = 0, phase_unit = 1, time_unit = 0;
    // The coast to the next node is about each node's own centre for so long, and then `center`.
    double leaving_s = 0, arriving_s = 0;
    std::uint16_t free = 0;
    Kind kind = Kind::waypoint;
    std::uint8_t body = 0, center = 0;
    bool arrives = false;
    bool coasts = true;  // Otherwise the way to the next node is not the optimiser's to join.
    std::int32_t path = -1;
};

struct Chain {
    double dv_weight = 1;
    double damping = 0.02;  // At first: km/s for each large change of a variable, squared.
    std::int32_t nodes = 0;
    bool optimise = true;  // Otherwise its nodes move only as far as joining them takes.
};

/// The built-in quantities. Greater numbers are the caller's own.
namespace quantity {
inline constexpr std::int32_t time = 0;
inline constexpr std::int32_t height = 1;  // The least near the node, before and after its burn.
}  // namespace quantity

/// A constraint, a term of the cost, or both. The quantity is divided by `scale` first.
struct Bound {
    double low = -unbounded, high = unbounded;
    double scale = 1;
    double weight = 0;      // km/s
    std::int32_t node = 0;  // Among those of all the chains.
    std::int32_t quantity = quantity::time;
    std::int32_t since = -1;  // A time may be counted from this node.
};

struct Body {
    double gm = 0, radius = 0;
    double sphere_of_influence = unbounded;
    double time_unit = 86400;  // A large change of the date of a pass.
    double defect_km = 1e-4;   // The most that a coast about it may miss by.
    int parent = -1;
    /// Arcs near it are integrated about its parent, and its nodes turn with it.
    bool is_moon = false;
    TableView orbit{};                            // About its parent.
    const Forces* forces = nullptr;               // About it, if it is a centre.
    const Forces* smooth = nullptr;               // Optional: fewer forces, for the partials.
    double first = -unbounded, last = unbounded;  // The times for which its tables hold.
};

/// With no thrust, burns are impulses.
struct Engine {
    double mass = 0, thrust = 0, exhaust_speed = 0;  // kg, kg km/s^2, km/s
};

/// How the craft goes through a node. A finite burn is centred on the node's time. It starts on
/// the path that the craft would have without it; or, if it arrives, ends on the one it is to have.
struct Passage {
    double time;
    std::array<double, 6> before, after;  // About the body, as if the burn took no time.
    std::array<double, 3> local_burn;     // In axes that turn with the state.
    double spent;                         // The dv of all earlier burns.
    double time_in, time_out;
    std::array<double, 6> state_in, state_out;  // About the node's centre.
    std::array<double, 3> direction, turn;      // Of a finite burn, at its middle.
};

struct Problem {
    std::vector<Body> bodies;
    std::span<const Chain> chains;
    std::span<const Node> nodes;  // Chain after chain.
    std::span<const Bound> bounds{};
    Engine engine{};
    /// Makes the dv spent so far a seventh state that must join, as an engine does.
    bool needs_mass = false;
    IntegrationOptions coasts{}, burns{};

    // These are called from every thread, each time for many nodes.
    /// Gives the `states`, [count][6], of a path about its body.
    std::function<void(int path, std::span<const double> times, std::span<const double> phases,
                       double* states)>
        paths{};
    /// The passages are all of nodes with the body and the `arrives` of the one given.
    std::function<void(int quantity, const Node& like, std::span<const Passage> passages,
                       double* values)>
        quantities{};
    /// The body with tables for these times. Without it, a step beyond its tables is refused.
    std::function<Body(int body, double first, double last)> wider_tables{};
};

/// How hard to try.
struct Effort {
    int optimising_steps = 300;
    int closing_steps = 60;
    double gain = 1e-8;            // km/s: the least that is worth another step.
    double first_rounding = 3e-3;  // km/s: of the burns' lengths at zero.
    double last_rounding = 1e-6;
    int passes = 5;        // In each step, to find which constraints bind.
    int memory = 8;        // Steps whose curvature is remembered.
    double looseness = 1;  // Multiplies the defects allowed.
};

struct Outcome {
    double outlook;  // The cost that is expected once its defects are closed.
    std::int32_t steps;
    bool joined, optimal;
};

struct Answer {
    std::vector<Node> nodes;
    std::vector<std::array<double, 6>> defects;  // After each node.
    std::vector<Outcome> outcomes;               // Of each chain.
};

Answer solve(const Problem& problem, const Effort& effort = {}, const Execution& execution = {});

/// Of each node as it stands.
std::vector<Passage> passages(const Problem& problem, const Execution& execution = {});

}  // namespace perilune::shooting

// Lambert batches. Built once for each instruction set, named by PERILUNE_LEVEL.
#include <perilune/dynamics/track.hpp>
#include <perilune/lambert.hpp>

#include "kernels.hpp"

namespace perilune::detail {
namespace {

using Lanes = Pack<2>;
constexpr std::size_t width = lane_count<Lanes>;

/// Component `axis` of the `n` cases from `first`. Spare lanes repeat the last case.
PERILUNE_INLINE Lanes gather(const Strided& input, std::size_t first, std::size_t n,
                             std::size_t axis = 0) {
    const double* source = input.data + first * input.stride + axis;
    if (input.stride == 0 || n == 1) return *source;
    Lanes x;
    if (n == width) {
#pragma GCC unroll 4
        for (auto& part : x.part) {
            part = native::gather(source, input.stride);
            source += native::width * input.stride;
        }
    } else {
        for (std::size_t l = 0; l < width; ++l) {
            set_lane(x, static_cast<int>(l), source[(l < n ? l : n - 1) * input.stride]);
        }
    }
    return x;
}

PERILUNE_INLINE Vec3<Lanes> gather_vector(const Strided& input, std::size_t first, std::size_t n) {
    return {gather(input, first, n, 0), gather(input, first, n, 1), gather(input, first, n, 2)};
}

PERILUNE_INLINE void store_lane(const Vec3<Lanes>& v, int l, double* out) {
    out[0] = lane(v.x, l);
    out[1] = lane(v.y, l);
    out[2] = lane(v.z, l);
}

template <class Block>
void for_each_block(Range range, Block block) {
    for (std::size_t first = range.begin; first < range.end; first += width) {
        block(first, range.end - first < width ? range.end - first : width);
    }
}

/// The least squared burn onto any arc of the triangle in the sense given. Such an arc stays in
/// the plane, goes round in that sense, and is no slower than the ellipse of least energy.
PERILUNE_INLINE Lanes least_squared_burn(const izzo::Triangle<Lanes>& triangle,
                                         const Vec3<Lanes>& v, const Lanes& least_speed,
                                         double sense) {
    const Lanes across = dot(v, triangle.normal);
    const Lanes radial = dot(v, triangle.radial1);
    const Lanes along = sense * dot(v, cross(triangle.normal, triangle.radial1));
    const Lanes against = min(along, Lanes(0.0));
    const Lanes helpful = along - against;
    const Lanes square = max(radial * radial + helpful * helpful, Lanes(1e-300));
    const Lanes shortfall = max(least_speed - square * rsqrt(square), Lanes(0.0));
    return across * across + against * against + shortfall * shortfall;
}

}  // namespace

template <>
void lambert_kernel<SimdLevel::PERILUNE_LEVEL>(const LambertBatch& batch, Range range) {
    const bool has_normal = batch.normal.data != nullptr;
    for_each_block(range, [&](std::size_t first, std::size_t n) {
        const izzo::Triangle<Lanes> triangle(
            gather_vector(batch.r1, first, n), gather_vector(batch.r2, first, n),
            gather(batch.mu, first, n),
            has_normal ? gather_vector(batch.normal, first, n) : Vec3<Lanes>{0.0, 0.0, 1.0},
            has_normal);
        const LambertArc<Lanes> arc =
            izzo::solve(triangle, gather(batch.tof, first, n), batch.options);
        for (std::size_t i = 0; i < n; ++i) {
            const int l = static_cast<int>(i);
            store_lane(arc.v1, l, batch.v1 + 3 * (first + i));
            store_lane(arc.v2, l, batch.v2 + 3 * (first + i));
            batch.status[first + i] = arc.status(l);
        }
    });
}

template <>
void intercept_kernel<SimdLevel::PERILUNE_LEVEL>(const InterceptBatch& batch, Worker& worker) {
    Track<Lanes> target;
    target.follow(batch.target);
    const std::size_t columns = batch.flight_times.size();
    const double limit = batch.max_dv * batch.max_dv;
    const auto block = [&](std::size_t first, std::size_t n) {
        const Vec3<Lanes> r = gather_vector({batch.states, 6}, first, n);
        const Vec3<Lanes> v = gather_vector({batch.states + 3, 6}, first, n);
        const Lanes t = gather({batch.times, 1}, first, n);
        const Lanes escape_squared = 2 * batch.mu * rsqrt(dot(r, r));
        for (std::size_t column = 0; column < columns; ++column) {
            const Lanes tof = batch.flight_times[column];
            const izzo::Triangle<Lanes> triangle(r, target.position(t + tof), batch.mu, cross(r, v),
                                                 true);
            const Lanes least_squared =
                max(escape_squared - 2 * batch.mu * triangle.inverse_s, Lanes(1e-300));
            const Lanes least_speed = least_squared * rsqrt(least_squared);
            Vec3<Lanes> best{0.0, 0.0, 0.0};
            Lanes cost = std::numeric_limits<double>::infinity();
            for (const Way way : {Way::shorter, Way::longer}) {
                const Lanes bound =
                    least_squared_burn(triangle, v, least_speed, way == Way::shorter ? 1 : -1);
                // The margin keeps rounding from dropping a case that a neighbour would have saved.
                if (!any(bound <= min(cost, Lanes(limit)) * (1 + 1e-6))) continue;
                const Vec3<Lanes> burn = izzo::solve(triangle, tof, {.way = way}).v1 - v;
                const Lanes squared = dot(burn, burn);
                best = select_vector(squared < cost, burn, best);
                cost = min(squared, cost);
            }
            for_each_lane(bits(cost <= limit) & ((std::uint64_t{1} << n) - 1), [&](int l) {
                Intercept found{(first + static_cast<std::size_t>(l)) * columns + column, {}};
                store_lane(best, l, found.burn.data());
                worker.keep(found);
            });
        }
    };
    for (Range range = worker.claim(); range.begin < range.end; range = worker.claim())
        for_each_block(range, block);
}

}  // namespace perilune::detail

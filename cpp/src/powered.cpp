// Follows a lander's flight, and optimises one that has no limits but its two ends.
#include <algorithm>
#include <numeric>
#include <perilune/thrust/powered.hpp>
#include <stdexcept>

namespace perilune {

void follow_powered(const PoweredModel& model, const PoweredControls& controls,
                    const PoweredOutput& output) {
    constexpr std::size_t opening = 10, each = 5, lanes = 8;
    const std::size_t size = controls.values.size(), width = controls.width;
    if (size < opening || (size - opening) % each != 0 || model.steps < 1)
        throw std::invalid_argument("a powered flight needs a start, and whole segments");
    using Number = Dual<double, Pack<lanes / native::width>>;
    for (std::size_t first = 0; first == 0 || first < width; first += lanes) {
        const int count = static_cast<int>(std::min(lanes, width - first));
        const auto number = [&](std::size_t i) {
            Number x = controls.values[i];
            for (int k = 0; k < count; ++k)
                set_lane(x.slope, k, controls.tangents[i * width + first + k]);
            return x;
        };
        const auto vector = [&](std::size_t i) {
            return Vec3<Number>{number(i), number(i + 1), number(i + 2)};
        };
        const auto writer = [&](double* values, double* partials) {
            return [=, row = std::size_t{0}](const Number& x) mutable {
                for (int k = 0; k < count; ++k)
                    partials[row * width + first + k] = lane(x.slope, k);
                values[row++] = x.value;
            };
        };
        PoweredFlight<Number>::Craft craft{vector(0), vector(3), number(6)};
        auto write_point = writer(output.points, output.point_partials);
        const auto record = [&] {
            if (output.points == nullptr) return;
            const auto& [r, v, mass] = craft;
            for (const Number* x : {&r.x, &r.y, &r.z, &v.x, &v.y, &v.z, &mass}) write_point(*x);
        };
        record();
        for (std::size_t i = opening; i < size; i += each) {
            const PoweredFlight<Number> segment(model, number(i), number(i + 1), vector(i - 3),
                                                vector(i + 2));
            for (int step = 0; step < model.steps; ++step) {
                segment.step(step, craft);
                record();
            }
        }
        auto write_value = writer(output.values, output.value_partials);
        powered_values(model, number(6), craft, [&](const Number& x) { write_value(x); });
    }
}

namespace {

using Numbers = std::vector<double>;

double inner_product(const double* a, const Numbers& b) {
    return std::inner_product(b.begin(), b.end(), a, 0.0);
}

/// The cost and the misses at one change of the controls.
struct PoweredTrial {
    Numbers change, values, partials;

    PoweredTrial(const PoweredModel& model, const PoweredControls& controls, bool only_closes,
                 Numbers at)
        : change(std::move(at)), values(model.values()), partials(values.size() * change.size()) {
        Numbers moved(controls.values.begin(), controls.values.end());
        for (std::size_t i = 0; i < moved.size(); ++i)
            moved[i] += inner_product(controls.tangents + i * controls.width, change);
        follow_powered(model, {moved, controls.tangents, controls.width},
                       {nullptr, nullptr, values.data(), partials.data()});
        if (!only_closes) return;
        values[0] = inner_product(change.data(), change) / 2;
        std::ranges::copy(change, partials.begin());
    }

    [[nodiscard]] const double* row(std::size_t i) const { return &partials[i * change.size()]; }
    [[nodiscard]] double miss() const {
        return std::accumulate(values.begin() + 1, values.end(), 0.0,
                               [](double sum, double x) { return sum + std::abs(x); });
    }
    /// Of the Lagrangian. The first multiplier is the cost's.
    [[nodiscard]] Numbers gradient(const Numbers& multipliers) const {
        Numbers sum(change.size());
        for (std::size_t i = 0; i < values.size(); ++i)
            for (std::size_t k = 0; k < sum.size(); ++k) sum[k] += multipliers[i] * row(i)[k];
        return sum;
    }
};

/// The inverse of the Hessian, by BFGS.
class InverseHessian {
  public:
    explicit InverseHessian(std::size_t size) : size_(size), matrix_(size * size) {
        for (std::size_t k = 0; k < size; ++k) matrix_[k * size + k] = 1;
    }
    [[nodiscard]] Numbers times(const double* x) const {
        const Numbers copy(x, x + size_);
        Numbers product(size_);
        for (std::size_t k = 0; k < size_; ++k)
            product[k] = inner_product(&matrix_[k * size_], copy);
        return product;
    }
    void learn(const Numbers& step, const Numbers& gradient_change) {
        const double curvature = inner_product(step.data(), gradient_change);
        const Numbers back = times(gradient_change.data());
        const double expected = inner_product(back.data(), gradient_change);
        if (!(curvature > 1e-3 * expected)) return;
        const double weight = 1 + expected / curvature;
        for (std::size_t i = 0; i < size_; ++i)
            for (std::size_t k = 0; k < size_; ++k)
                matrix_[i * size_ + k] +=
                    (weight * step[i] * step[k] - back[i] * step[k] - step[i] * back[k]) /
                    curvature;
    }

  private:
    std::size_t size_;
    Numbers matrix_;
};

/// Those of the quadratic program, by Gauss-Jordan on its Schur complement.
Numbers multipliers_at(const PoweredTrial& here, const InverseHessian& inverse) {
    const std::size_t count = here.values.size();
    std::vector<Numbers> rows(count, Numbers(count));
    for (std::size_t i = 1; i < count; ++i) {
        const Numbers back = inverse.times(here.row(i));
        for (std::size_t k = 0; k < count; ++k) rows[i][k] = inner_product(here.row(k), back);
        rows[i][0] = here.values[i] - rows[i][0];  // The right-hand side.
    }
    for (std::size_t pivot = 1; pivot < count; ++pivot)
        for (std::size_t i = 1; i < count; ++i) {
            const double factor = i == pivot ? 0 : rows[i][pivot] / rows[pivot][pivot];
            for (std::size_t k = 0; k < count; ++k) rows[i][k] -= factor * rows[pivot][k];
        }
    Numbers multipliers(count, 1.0);
    for (std::size_t i = 1; i < count; ++i) multipliers[i] = rows[i][0] / rows[i][i];
    return multipliers;
}

}  // namespace

std::vector<double> optimise_powered(const PoweredModel& model, const PoweredControls& controls,
                                     bool only_closes, double tolerance) {
    constexpr int most_steps = 40, most_halvings = 5;
    PoweredTrial here(model, controls, only_closes, Numbers(controls.width));
    InverseHessian inverse(controls.width);
    for (int iteration = 0; iteration < most_steps; ++iteration) {
        const Numbers multipliers = multipliers_at(here, inverse);
        const Numbers gradient = here.gradient(multipliers);
        const Numbers uphill = inverse.times(gradient.data());
        if (here.miss() < tolerance && inner_product(gradient.data(), uphill) < tolerance)
            return here.change;
        const auto [least, most] = std::ranges::minmax(std::span(multipliers).subspan(1));
        const auto merit = [penalty = 1.5 * std::max(-least, most)](const PoweredTrial& trial) {
            return trial.values[0] + penalty * trial.miss();
        };
        Numbers step(uphill.size()), change = here.change;
        for (int halvings = 0;; ++halvings) {
            if (halvings > most_halvings) return {};
            for (std::size_t k = 0; k < step.size(); ++k) {
                step[k] = -std::ldexp(uphill[k], -halvings);
                change[k] = here.change[k] + step[k];
            }
            PoweredTrial trial(model, controls, only_closes, change);
            // Near the optimum a good step may raise the merit (Maratos 1978).
            if (!(merit(trial) < merit(here) + 100 * tolerance)) continue;
            Numbers gradient_change = trial.gradient(multipliers);
            for (std::size_t k = 0; k < step.size(); ++k) gradient_change[k] -= gradient[k];
            inverse.learn(step, gradient_change);
            here = std::move(trial);
            break;
        }
    }
    return {};
}

}  // namespace perilune

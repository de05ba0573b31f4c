// Propagation batches. Built once for each instruction set, named by PERILUNE_LEVEL.
#include "any_motion.hpp"
#include "kernels.hpp"

namespace perilune::detail {
namespace {

/// Feeds the driver from a batch, and files its results.
class BatchCases {
  public:
    BatchCases(const PropagationBatch& batch, Worker& worker) : batch_(batch), worker_(worker) {
        if (batch.approaches != nullptr) approached_.follow(batch.approached);
    }

    bool next(Case& task) {
        if (range_.begin == range_.end) range_ = worker_.claim();
        if (range_.begin == range_.end) return false;
        const std::size_t i = range_.begin++;
        if (batch_.approaches != nullptr) batch_.approaches[i] = {nan, nan, nan};
        const auto entry = [&](const Strided& input) { return input.data + i * input.stride; };
        task = {i,
                *entry(batch_.t0),
                *entry(batch_.t1),
                entry(batch_.y0),
                {entry(batch_.sample_times), batch_.sample_count}};
        return true;
    }

    bool cancelled() { return worker_.cancelled(); }

    void on_sample(std::size_t index, std::size_t k, const std::array<double, 6>& y) const {
        double* out = batch_.samples + 6 * (index * batch_.sample_count + k);
        for (std::size_t i = 0; i < 6; ++i) out[i] = y[i];
    }

    void on_event(std::size_t index, int event, double t, const std::array<double, 6>& y) {
        if (batch_.approaches == nullptr) {
            worker_.keep(EventRecord{index, event, t, y});
        } else if (batch_.events[event].terminal != 1) {
            keep_if_nearer(index, t, y.data());
        }
    }

    template <class S>
    void on_end(std::size_t index, const Ending& ending, const std::array<S, 6>& y, int l) {
        const bool good = succeeded(ending);
        batch_.endings[index] = ending;
        for (std::size_t i = 0; i < 6; ++i) {
            batch_.y1[6 * index + i] = good ? lane(value_of(y[i]), l) : nan;
            if constexpr (dual_rank<S> > 0) {
                double* row = batch_.stm + 36 * index + 6 * i;
                for (int j = 0; j < 6; ++j) row[j] = good ? lane(y[i].slope, j) : nan;
            }
        }
        if (batch_.approaches == nullptr) return;
        if (good) {
            keep_if_nearer(index, ending.t, batch_.y1 + 6 * index);
        } else {
            batch_.approaches[index] = {nan, nan, nan};
        }
    }

  private:
    static constexpr double nan = std::numeric_limits<double>::quiet_NaN();

    [[gnu::noinline]] void keep_if_nearer(std::size_t index, double t, const double* y) {
        const Motion<double>& body = approached_.motion(t);
        const Vec3<double> r = Vec3<double>{y[0], y[1], y[2]} - body.position;
        const Vec3<double> v = Vec3<double>{y[3], y[4], y[5]} - body.velocity;
        const double distance = sqrt(dot(r, r));
        Approach& nearest = batch_.approaches[index];
        if (!(nearest.distance <= distance)) nearest = {t, distance, sqrt(dot(v, v))};
    }

    Track<double> approached_;
    const PropagationBatch& batch_;
    Worker& worker_;
    Range range_{0, 0};
};

template <class ForTaylor, class ForOthers>
void run_model(const PropagationBatch& batch, Worker& worker) {
    BatchCases cases(batch, worker);
    if (batch.method == Method::taylor) {
        CR3BP dynamics{batch.mu};
        const auto like = copies<6>(ForTaylor(1.0));
        return drive<Cr3bpTaylor>(dynamics, cases, like, batch.options, batch.events);
    }
    AnyDynamics<TimeOf<std::array<ForOthers, 6>>> dynamics(batch);
    drive<AnyStepper>(dynamics, cases, copies<6>(ForOthers(1.0)), batch.options, batch.events);
}

}  // namespace

template <>
void propagation_kernel<SimdLevel::PERILUNE_LEVEL>(const PropagationBatch& batch, Worker& worker) {
    if (batch.stm != nullptr) {
        run_model<Sensitive, Sensitive>(batch, worker);
    } else {
        run_model<Pack<batch_parts>, Pack<runge_kutta_parts>>(batch, worker);
    }
}

}  // namespace perilune::detail

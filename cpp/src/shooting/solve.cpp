// Each thread keeps some chains under way, and takes the next when one ends.
#include <memory>
#include <numeric>
#include <perilune/shooting.hpp>
#include <thread>

#include "../workers.hpp"
#include "lineariser.hpp"

namespace perilune::shooting {
namespace {

constexpr std::size_t most_under_way = 64;  // Enough to fill the lanes, and to share a callback.
constexpr double defect_km_s = 1e-9;

void expect(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}

/// Where each chain's nodes and bounds are. Making it checks the problem.
struct Index {
    std::vector<std::size_t> first_nodes{0};
    std::vector<std::vector<Bound>> bounds;  // Their nodes are numbered from the chain's first.

    explicit Index(const Problem& problem) : bounds(problem.chains.size()) {
        for (const Chain& chain : problem.chains) {
            expect(chain.nodes > 0, "a chain needs a node");
            first_nodes.push_back(first_nodes.back() + chain.nodes);
        }
        expect(first_nodes.back() == problem.nodes.size(), "the chains must hold all the nodes");
        for (const Node& node : problem.nodes) check(problem, node);
        for (Bound bound : problem.bounds) {
            expect(bound.node >= 0 && static_cast<std::size_t>(bound.node) < problem.nodes.size(),
                   "a bound names no node");
            const auto chain = std::ranges::upper_bound(first_nodes, bound.node) - 1;
            const auto first = static_cast<int>(chain[0]);
            expect(bound.since < 0 || (bound.quantity == quantity::time && bound.since >= first &&
                                       bound.since < static_cast<int>(chain[1])),
                   "only a time may be counted from another node, of the same chain");
            expect(bound.quantity <= quantity::height || problem.quantities != nullptr,
                   "a bound names a quantity, and there is no function for it");
            bound.node -= first;
            bound.since -= bound.since < 0 ? 0 : first;
            bounds[chain - first_nodes.begin()].push_back(bound);
        }
    }

    static void check(const Problem& problem, const Node& node) {
        const std::vector<Body>& bodies = problem.bodies;
        const auto known = [&](int body) {
            return body >= 0 && static_cast<std::size_t>(body) < bodies.size();
        };
        expect(known(node.body) && known(node.center), "a node names no body");
        const int own = bodies[node.body].is_moon ? bodies[node.body].parent : node.body;
        expect(known(own) && bodies[own].forces != nullptr && bodies[node.center].forces != nullptr,
               "a centre needs its forces");
        expect(node.kind != Kind::on_path || (problem.paths && node.time_unit > 0),
               "a node on a path needs its unit of time, and the function of the paths");
    }

    [[nodiscard]] std::span<const Node> nodes(const Problem& problem, std::size_t chain) const {
        return problem.nodes.subspan(first_nodes[chain], problem.chains[chain].nodes);
    }
};

Node moved(Node node, const optimise::Chart& chart, const Variables& z, const Passage& passage) {
    if (node.burn != std::array<double, 3>{} || (node.free & variable::along) != 0)
        node.burn = optimise::array_of(velocity_of(passage.after) - velocity_of(passage.before));
    node.time = passage.time;
    node.state = node.arrives ? passage.after : passage.before;
    node.steering += z[optimise::slot::steering];
    if (node.kind == Kind::on_path) {
        node.phase = chart.phase(z);
        node.node_offset = chart.node_offset(z);
    }
    return node;
}

/// One thread's part.
template <std::size_t W, std::size_t R>
class Solver {
  public:
    Solver(const Problem& problem, const Index& index, const Effort& effort, SimdLevel level,
           detail::Worker& worker, Answer& answer)
        : problem_(problem),
          index_(index),
          effort_(effort),
          worker_(worker),
          answer_(answer),
          world_(problem, {level, 1, [&worker] { worker.cancelled(); }}),
          lineariser_(problem, world_) {}

    void run(std::size_t at_once) {
        std::vector<Job<W, R>> jobs(at_once);
        std::vector<Job<W, R>*> idle, busy, still_busy;
        for (Job<W, R>& job : jobs) idle.push_back(&job);
        while (!worker_.cancelled()) {
            while (!idle.empty() && begin(*idle.back())) {
                busy.push_back(idle.back());
                idle.pop_back();
            }
            if (busy.empty()) break;
            lineariser_.run(busy);
            still_busy.clear();
            for (Job<W, R>* job : busy) {
                const bool goes_on = job->descent.advance();
                if (!goes_on) finish(*job);
                (goes_on ? still_busy : idle).push_back(job);
            }
            std::swap(busy, still_busy);
            if (ended_.size() > most_ended) move_nodes();
        }
        move_nodes();
    }

  private:
    static constexpr std::size_t most_ended = 1000;

    /// A node whose chain has ended. Many are moved at once, since that may call the caller.
    struct Ended {
        std::size_t number;
        Anchor anchor;
        Variables z;
    };

    bool begin(Job<W, R>& job) {
        const detail::Range range = worker_.claim();
        if (range.begin == range.end) return false;
        const Chain& chain = problem_.chains[job.chain = range.begin];
        job.first_node = index_.first_nodes[job.chain];
        job.dv_weight = chain.dv_weight;
        anchor(index_.nodes(problem_, job.chain), world_, job.anchors);
        job.descent.bounds = index_.bounds[job.chain];
        job.descent.tolerances.resize(chain.nodes);
        for (std::size_t n = 0; n < job.anchors.size(); ++n) {
            const double defect_km = world_.body(job.anchors[n].node->center).defect_km;
            job.descent.tolerances[n].fill(effort_.looseness * defect_km_s);
            std::fill_n(job.descent.tolerances[n].begin(), 3, effort_.looseness * defect_km);
        }
        job.descent.start(chain, effort_);
        return true;
    }

    void finish(const Job<W, R>& job) {
        answer_.outcomes[job.chain] = job.descent.outcome();
        for (std::size_t n = 0; n < job.anchors.size(); ++n) {
            const std::size_t number = job.first_node + n;
            std::copy_n(job.descent.defects()[n].begin(), 6, answer_.defects[number].begin());
            ended_.push_back({number, job.anchors[n], padded(job.descent.variables()[n])});
        }
    }

    void move_nodes() {
        Trials trials(problem_, world_);
        for (const Ended& each : ended_) trials.add(each.anchor, each.z);
        trials.run(false);
        for (std::size_t i = 0; i < ended_.size(); ++i) {
            const auto& [number, anchor, z] = ended_[i];
            answer_.nodes[number] = moved(*anchor.node, anchor.chart, z, trials[i]);
        }
        ended_.clear();
    }

    const Problem& problem_;
    const Index& index_;
    const Effort& effort_;
    detail::Worker& worker_;
    Answer& answer_;
    Surroundings world_;
    Lineariser<W, R> lineariser_;
    std::vector<Ended> ended_;
};

}  // namespace

Answer solve(const Problem& problem, const Effort& effort, const Execution& execution) {
    expect(effort.passes > 0 && effort.memory >= 0, "an effort needs a pass, and a memory or none");
    const Index index(problem);
    const std::size_t chains = problem.chains.size(), nodes = problem.nodes.size();
    Answer answer{std::vector<Node>(nodes), std::vector<State>(nodes),
                  std::vector<Outcome>(chains)};
    const std::size_t threads = execution.threads > 0
                                    ? static_cast<std::size_t>(execution.threads)
                                    : std::max(std::thread::hardware_concurrency(), 1U);
    const std::size_t at_once = std::min((chains + threads - 1) / threads, most_under_way);
    detail::run_workers(chains, 1, 1, execution, [&](detail::Worker& worker) {
        using namespace optimise::slot;
        if (problem.needs_mass || problem.engine.thrust > 0) {
            Solver<count, 7>(problem, index, effort, execution.level, worker, answer).run(at_once);
        } else {
            Solver<without_mass, 6>(problem, index, effort, execution.level, worker, answer)
                .run(at_once);
        }
    });
    return answer;
}

std::vector<Passage> passages(const Problem& problem, const Execution& execution) {
    const Index index(problem);
    Surroundings world(problem, execution);
    Trials trials(problem, world);
    std::vector<std::vector<Anchor>> anchors(problem.chains.size());
    for (std::size_t chain = 0; chain < anchors.size(); ++chain) {
        anchor(index.nodes(problem, chain), world, anchors[chain]);
        for (const Anchor& each : anchors[chain]) trials.add(each, {});
    }
    trials.run();
    std::vector<Passage> found;
    found.reserve(trials.size());
    for (std::size_t i = 0; i < trials.size(); ++i) found.push_back(trials[i]);
    return found;
}

}  // namespace perilune::shooting

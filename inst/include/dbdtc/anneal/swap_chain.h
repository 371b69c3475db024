#ifndef DBDTC_SWAP_CHAIN_H
#define DBDTC_SWAP_CHAIN_H

// Annealing by one random swap a step, for any arrangement of units. An Arrangement has
//   units()        the current arrangement
//   propose(rng)   a random Swap
//   apply(swap)
//   expand(units)  the configuration that an arrangement stands for

#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "dbdtc/anneal/trace.h"
#include "dbdtc/base/execution.h"
#include "dbdtc/base/random.h"
#include "dbdtc/measure/energy.h"

namespace dbdtc {

struct Swap {
  std::size_t first;
  std::size_t second;
  bool admissible;
  double rise;  // in mean energy
};

// The paper's schedule.
struct GeometricCooling {
  double temperature;
  double factor;

  double current() const { return temperature; }
  void step(double /*progress*/, bool /*uphill*/) {
    // Subnormal numbers are slow, and as frozen as zero.
    temperature = temperature > 1e-300 ? temperature * factor : 0;
  }
};

// Keeps the best arrangement without a copy per improvement, by replaying the swaps made since.
class BestArrangement {
 public:
  explicit BestArrangement(std::vector<int> units) : units_(std::move(units)) {}

  const std::vector<int>& units() const { return units_; }

  void follow(const Swap& swap, const std::vector<int>& current) {
    excess_ += swap.rise;
    if (pending_.size() < units_.size()) pending_.emplace_back(swap.first, swap.second);
    if (excess_ >= 0) return;
    if (pending_.size() < units_.size()) {
      for (const auto& [first, second] : pending_) std::swap(units_[first], units_[second]);
    } else {
      units_ = current;
    }
    pending_.clear();
    excess_ = 0;
  }

 private:
  std::vector<int> units_;
  std::vector<std::pair<std::size_t, std::size_t>> pending_;
  double excess_ = 0;
};

// Algorithm 2 of the paper. Returns the best configuration seen.
template <class Arrangement, class Schedule>
Configuration run_swap_chain(Arrangement arrangement, Schedule schedule, double iterations,
                             const Points& points, Random random, Trace& trace,
                             const Context& context) {
  constexpr double kMostTracePoints = 60;
  // A trace point costs about as much as a step for every eight slots of the configuration.
  const auto slots = static_cast<double>(arrangement.expand(arrangement.units()).units.size());
  Checkpoints checkpoints(static_cast<int>(std::clamp(iterations / slots, 2.0, kMostTracePoints)));
  BestArrangement best(arrangement.units());
  for (std::int64_t step = 1; static_cast<double>(step) <= iterations; ++step) {
    context.monitor.check();
    const Swap swap = arrangement.propose(random);
    const double temperature = schedule.current();
    const bool accepted =
        swap.admissible &&
        (swap.rise < 0 ||
         (swap.rise < 40 * temperature && random.uniform() < std::exp(-swap.rise / temperature)));
    if (accepted) {
      arrangement.apply(swap);
      best.follow(swap, arrangement.units());
    }
    const double progress = static_cast<double>(step) / iterations;
    schedule.step(progress, accepted && swap.rise > 0);
    context.monitor.report(progress);
    if (checkpoints.due(progress)) {
      const Configuration current = arrangement.expand(arrangement.units());
      trace.record(static_cast<double>(step), current, inner_distances(points, current, context));
    }
  }
  return arrangement.expand(best.units());
}

}  // namespace dbdtc

#endif

#ifndef DBDTC_SWEEP_PLAN_H
#define DBDTC_SWEEP_PLAN_H

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "dbdtc/base/execution.h"
#include "dbdtc/base/points.h"

namespace dbdtc {

// How much the sweep annealer does, and who meets whom. The samples are dealt into blocks, and the
// blocks play a round-robin tournament. A task is one match: each sample of a block visits each of
// the other. Nothing here depends on the machine or the thread count.
class SweepPlan {
 public:
  // `share` is this configuration's part of a stratified design, whose strata share one budget.
  SweepPlan(int sample_size, int samples, int dims, double effort, double share) {
    constexpr double kFewestVisits = 24;
    constexpr double kScarceVisits = 200;
    constexpr double kBudget = 6e9;
    constexpr double kTaskCost = 1e5;
    constexpr double kFewestRounds = 24;
    constexpr double kMostVisits = 1e12;

    const double size = sample_size;
    const double visit_cost = 50 + size * (18 + size * (0.2 + 0.025 * dims));
    // Visits per sample past which a doubling gains well under 1%. Few samples freeze early, so
    // they need slower cooling.
    const double ample = std::min(8000 + 6e5 / samples, 40000.0);
    const double affordable = kBudget * share / (0.5 * samples * visit_cost);
    // Below kScarceVisits a doubling still gains about 2%, which is worth half the budget again.
    const double granted = std::clamp(kScarceVisits, affordable, 1.5 * affordable);
    visits_ = std::min(effort * std::clamp(granted, kFewestVisits, ample), kMostVisits);

    const double wanted = std::min(std::sqrt(kTaskCost / visit_cost), visits_ / kFewestRounds);
    const int matches = static_cast<int>(std::ceil(samples / (2 * std::max(wanted, 1.0))));
    // An even number of matches keeps two threads equally busy.
    const int most = (samples + 1) / 2;
    blocks_ = 2 * std::min(matches + matches % 2, most);
    samples_ = samples;
    const double block_size = std::max(1.0, static_cast<double>(samples) / blocks_);
    load_ = {std::llround(visits_ / block_size), blocks_ / 2, block_size * block_size * visit_cost};
    const bool is_uneven = samples == 5 || samples == 9;
    if (is_uneven && visit_cost >= kLongVisit && wanted >= 1) play_singly(visit_cost);
  }

  int repeats() const { return repeats_; }

  const Workload& load() const { return load_; }
  int most_workers(int threads) const {
    return Workload{load_.rounds + 1, load_.tasks, load_.task_cost}.workers(threads);
  }
  double visits_per_sample() const { return visits_; }
  double cost() const { return static_cast<double>(load_.rounds) * load_.tasks * load_.task_cost; }

  // Once every block has met every other, the samples are dealt again.
  bool ends_tournament(std::int64_t round) const { return (round + 1) % (blocks_ - 1) == 0; }

  // The circle method: the last block stays put while the others rotate.
  std::pair<int, int> match(std::int64_t round, int task) const {
    const int circle = blocks_ - 1;
    const int turn = static_cast<int>(round % circle);
    // Among an odd number of single samples, the one whose turn it is sits out.
    if (load_.tasks < blocks_ / 2) ++task;
    return {(turn + task) % circle, task == 0 ? circle : (turn + circle - task) % circle};
  }

  int block_start(int block) const {
    if (load_.tasks < blocks_ / 2) return std::min(block, samples_);
    return static_cast<int>(static_cast<std::int64_t>(block) * samples_ / blocks_);
  }

 private:
  static constexpr double kLongVisit = 5e3;

  // Four blocks of so few samples give one thread much more to do than the other. So each sample is
  // a block, and a pair meets twice before it changes cores. More meetings would cost energy.
  void play_singly(double visit_cost) {
    repeats_ = 2;
    blocks_ = round_up(samples_, 2);
    const int pairs = samples_ / 2;
    load_ = {std::llround(visits_ * samples_ / (2.0 * pairs * repeats_)), pairs,
             repeats_ * visit_cost};
  }

  double visits_;
  int samples_;
  int blocks_;
  int repeats_ = 1;
  Workload load_{};
};

}  // namespace dbdtc

#endif

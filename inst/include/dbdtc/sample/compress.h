#ifndef DBDTC_COMPRESS_H
#define DBDTC_COMPRESS_H

// The local pivotal method in near-linear time, on all threads. A duel between any two units keeps
// their expectations and their sum, so the probabilities are exact whoever meets whom. Units first
// duel within small cells, in the order in which they come, until a few are left for each one that
// is wanted. The method proper then runs in blocks of cells, and last on what the blocks leave.

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "dbdtc/sample/pivotal.h"
#include "dbdtc/search/partition.h"

namespace dbdtc {

class Compression {
 public:
  // Selects among `units`, each with the probability prob(unit), strictly between 0 and 1. These
  // sum to a whole number.
  template <class Prob>
  static std::vector<int> select(const Points& points, const std::vector<int>& units, Prob prob,
                                 const Random& random, const Context& context) {
    double wanted = 0;
    for (const int unit : units) wanted += prob(unit);
    const double survivors =
        std::min<double>(count_of(units), std::max(wanted / kQuota, 1.0 * kBlock));
    const int block_depth = depth_for(survivors / kBlock);
    const bool merges = count_of(units) > survivors;
    const int depth = merges ? std::min(depth_for(survivors / 8), kDeepest) : block_depth;
    const double quota = merges ? wanted / survivors : 0;
    const int shift = std::max(depth - block_depth, 0);
    const int blocks = 1 << (depth - shift);

    const std::vector<int> cells =
        depth == 0 ? std::vector<int>(units.size())
                   : Partition(points, units, depth, context.monitor).cells_of(units, context);
    const Cells gathered = gather(cells, shift, blocks);
    std::vector<Contest> left(blocks);
    parallel_for(context, blocks, 1e6, [&](int block) {
      Random stream = random.stream(1 + block);
      Merger merger(1 << shift, quota);
      for (int at = gathered.starts[block]; at < gathered.starts[block + 1]; ++at) {
        const int i = gathered.units[at];
        merger.add(cells[i] - (block << shift), units[i], prob(units[i]), stream);
      }
      left[block] = merger.finish();
      // The last duels would span the block, when nearer partners wait across its border.
      left[block].duel(points, count_of(left[block].units) / 8, stream, context.monitor);
    });

    Contest all;
    for (const Contest& block : left) {
      for (int i = 0; i < count_of(block.units); ++i) all.add(block.units[i], block.probs[i]);
    }
    Random stream = random.stream(0);
    all.duel(points, 1, stream, context.monitor);
    // What the last unit has left is rounding error.
    std::vector<int> selected;
    for (int i = 0; i < count_of(all.units); ++i) {
      if (all.probs[i] > 0.5) selected.push_back(all.units[i]);
    }
    return selected;
  }

 private:
  static constexpr double kQuota = 0.125;
  static constexpr int kBlock = 16384;
  static constexpr int kDeepest = 18;
  // The neighbours need only be close, so the search is cut short sooner than in lpm_sample().
  static constexpr int kPatience = 256;

  // Units that are selected or undecided.
  struct Contest {
    std::vector<int> units;
    std::vector<double> probs;

    void add(int unit, double prob) {
      units.push_back(unit);
      probs.push_back(prob);
    }

    void duel(const Points& points, int until, Random& random, const Monitor& monitor) {
      Undecided undecided(points, units, probs.data(), monitor);
      run_pivotal(undecided, kPatience, random, monitor, std::max(until, 1));
      *this = {undecided.selected(), std::vector<double>(undecided.selected().size(), 1)};
      for (const int item : undecided.items()) add(undecided.unit(item), undecided.prob(item));
    }
  };

  // In each cell one unit holds the probability of those that have come, until it has the quota.
  class Merger {
   public:
    Merger(int cells, double quota) : holders_(cells), quota_(quota) {}

    void add(int cell, int unit, double prob, Random& random) {
      if (prob >= quota_) {
        survivors_.add(unit, prob);
        return;
      }
      auto& [holder, held] = holders_[cell];
      held += prob;
      holder = random.uniform() * held < prob || held == prob ? unit : holder;
      if (held >= quota_) survivors_.add(holder, std::exchange(held, 0));
    }

    Contest finish() {
      for (const auto& [holder, held] : holders_) {
        if (held > 0) survivors_.add(holder, held);
      }
      return std::move(survivors_);
    }

   private:
    std::vector<std::pair<int, double>> holders_;
    double quota_;
    Contest survivors_;
  };
};

// Rounds expected(unit) up or down for every unit, keeping each one's expectation and their sum.
template <class Expected>
std::vector<int> round_counts(const Points& points, Expected expected, const Random& random,
                              const Context& context) {
  std::vector<int> counts(points.size);
  std::vector<int> fractional;
  fractional.reserve(points.size);
  for (int unit = 0; unit < points.size; ++unit) {
    counts[unit] = static_cast<int>(expected(unit));
    if (expected(unit) > counts[unit]) fractional.push_back(unit);
  }
  const auto rest = [&](int unit) { return expected(unit) - static_cast<int>(expected(unit)); };
  for (const int unit : Compression::select(points, fractional, rest, random, context))
    ++counts[unit];
  return counts;
}

}  // namespace dbdtc

#endif

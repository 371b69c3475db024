#ifndef DBDTC_BLOCKS_H
#define DBDTC_BLOCKS_H

#include <algorithm>
#include <atomic>
#include <numeric>
#include <optional>
#include <vector>

#include "dbdtc/anneal/block_join.h"
#include "dbdtc/anneal/block_layout.h"
#include "dbdtc/anneal/clashes.h"
#include "dbdtc/anneal/homes.h"
#include "dbdtc/anneal/sweep.h"

namespace dbdtc {

// Runs the sweep annealer on each block of a configuration, with the ties that its units have.
class BlockAnnealer {
 public:
  // The slots of `list` are in the order of a deal by cell. `plan` is that of one block.
  BlockAnnealer(const Points& points, Configuration& list, int count, const Spacing& spacing,
                const Homes& homes, const SweepPlan& plan, const Context& context)
      : points_(points),
        list_(list),
        spacing_(spacing),
        homes_(homes),
        plan_(plan),
        context_(context),
        blocks_(block_slots(points, list, count, context.monitor)),
        block_of_(blocks_of_units(list, points.size, blocks_)) {}

  // Returns the candidates weighed.
  double run(const Random& random) {
    if (blocks_.size() == 1) return anneal(Block(list_, blocks_[0]), random, context_);
    return spacing_.applies() ? run_in_turn(random) : run_side_by_side(random);
  }

 private:
  double run_side_by_side(const Random& random) {
    std::vector<double> swaps(blocks_.size());
    std::atomic<int> done{0};
    parallel_for(context_, count_of(blocks_), plan_.cost(), [&](int index) {
      swaps[index] = anneal(Block(list_, blocks_[index]), random.stream(index), context_.alone());
      context_.report(1.0 * ++done / count_of(blocks_));
    });
    // An exchange of parts would change how many kept sites a panel has.
    if (!homes_.has_panels()) {
      BlockJoiner joiner(points_, list_, homes_, block_of_);
      for (const std::vector<int>& slots : blocks_) {
        context_.monitor.check();
        joiner.join(slots);
      }
    }
    return std::accumulate(swaps.begin(), swaps.end(), 0.0);
  }

  // Each block keeps away from those before it. A second pass lets those make room in their turn.
  double run_in_turn(const Random& random) {
    constexpr int kMostPasses = 2;
    Context quiet = context_;
    quiet.reports = false;
    clashes_.emplace(spacing_, list_, context_.monitor);
    double swaps = 0;
    for (int pass = 0; pass < kMostPasses; ++pass) {
      for (int index = 0; index < count_of(blocks_); ++index) {
        if (pass > 0) clashes_->remove(Block(list_, blocks_[index]));
        swaps += anneal(Block(list_, blocks_[index]), random.stream(pass).stream(index), quiet);
        clashes_->add(Block(list_, blocks_[index]));
        context_.report((pass + (index + 1.0) / count_of(blocks_)) / kMostPasses);
      }
      if (broken_samples(spacing_, list_, context_) == 0) break;
    }
    return swaps;
  }

  double anneal(Block block, const Random& random, const Context& context) {
    const PointsCopy own(points_, block.units);
    const PointsCopy map(spacing_.map, block.units);
    const Ties ties = ties_of(block);
    Trace unused(std::nullopt);
    const double swaps = SweepAnnealer(own.points(), block.list, {map.points(), spacing_.distance},
                                       ties, plan_, false, random, context)
                             .run(block.list, unused);
    block.copy_to(list_);
    return swaps;
  }

  // A unit with copies in another block is pinned, since it could come to be in a sample twice.
  Ties ties_of(const Block& block) {
    const auto is_pinned = [&](int unit) { return block_of_[unit] == kInSeveralBlocks; };
    Ties ties;
    if (!homes_.apply() && !clashes_ &&
        std::none_of(block.units.begin(), block.units.end(), is_pinned)) {
      return ties;
    }
    ties.units = count_of(block.units);
    for (int index = 0; index < list_.samples; ++index) {
      ties.groups.push_back(clashes_ ? index : homes_.group_of(index));
    }
    const int groups = ties.groups.back() + 1;
    ties.likings.resize(offset(groups, ties.units));
    if (homes_.has_panels()) ties.panels.resize(ties.likings.size());
    for (int own = 0; own < ties.units; ++own) {
      const int unit = block.units[own];
      if (is_pinned(unit)) {
        for (int group = 0; group < groups; ++group) {
          ties.likings[ties.at(group, own)] = Ties::kPinned;
        }
        continue;
      }
      add_homes(unit, own, ties);
      if (!clashes_) continue;
      for (const int sample : clashes_->samples_near(unit)) ties.likings[ties.at(sample, own)] = -1;
    }
    return ties;
  }

  void add_homes(int unit, int own, Ties& ties) const {
    const int groups_in_home = clashes_ ? homes_.copies() : 1;
    for (int which = 0; which < homes_.count(unit); ++which) {
      const Homes::Home& home = homes_.home(unit, which);
      for (int step = 0; step < groups_in_home; ++step) {
        const std::size_t at = ties.at(home.group * groups_in_home + step, own);
        ties.likings[at] = static_cast<std::int8_t>(homes_.liking());
        if (homes_.has_panels()) ties.panels[at] = home.panel;
      }
    }
  }

  const Points& points_;
  Configuration& list_;
  const Spacing& spacing_;
  const Homes& homes_;
  const SweepPlan& plan_;
  const Context& context_;
  std::vector<std::vector<int>> blocks_;
  std::vector<int> block_of_;
  std::optional<Clashes> clashes_;
};

}  // namespace dbdtc

#endif

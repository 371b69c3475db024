#ifndef DBDTC_PIVOTAL_H
#define DBDTC_PIVOTAL_H

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "dbdtc/sample/undecided.h"

namespace dbdtc {

// One of the item's nearest undecided neighbours, each with the same chance.
inline int random_neighbour(KdTree& tree, int item, int patience, Random& random) {
  const Nearest& nearest = tree.search(tree.location(item), 2, patience);
  const int own_slot = tree.slot_of(item);
  int rank = nearest.found() > 2 ? random.below(nearest.found() - 1) : 0;
  for (const Nearest::Run& run : nearest.runs()) {
    const bool holds_item = own_slot >= run.slot && own_slot < run.slot + run.count;
    const int others = run.count - (holds_item ? 1 : 0);
    if (rank < others) {
      const int slot = run.slot + rank;
      return tree.item_at(holds_item && slot >= own_slot ? slot + 1 : slot);
    }
    rank -= others;
  }
  throw std::logic_error("a unit has no neighbour");
}

// The local pivotal method (LPM2), until at most `until` units are undecided. Each duel keeps both
// units' expectations, so the probabilities are exact whichever neighbour the search returns.
inline void run_pivotal(Undecided& undecided, int patience, Random& random, const Monitor& monitor,
                        int until = 1) {
  constexpr double kRoundingError = 1e-13;
  while (undecided.size() > until) {
    monitor.check();
    int winner = undecided.random_item(random);
    int loser = random_neighbour(undecided.tree(), winner, patience, random);
    double sum = undecided.prob(winner) + undecided.prob(loser);
    if (std::abs(sum - 1) < kRoundingError) sum = 1;
    const double chance =
        sum <= 1 ? undecided.prob(winner) / sum : (1 - undecided.prob(loser)) / (2 - sum);
    if (random.uniform() >= chance) std::swap(winner, loser);
    undecided.set_prob(winner, std::min(sum, 1.0));
    undecided.set_prob(loser, std::max(sum - 1, 0.0));
  }
}

}  // namespace dbdtc

#endif

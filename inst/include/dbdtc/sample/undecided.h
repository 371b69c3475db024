#ifndef DBDTC_UNDECIDED_H
#define DBDTC_UNDECIDED_H

#include <algorithm>
#include <vector>

#include "dbdtc/base/random.h"
#include "dbdtc/search/kd_tree.h"

namespace dbdtc {

// A sample in the making, as the pivotal and cube methods share it: the units whose probability is
// still strictly between 0 and 1 are the items of a k-d tree. Copy it to draw more than once.
class Undecided {
 public:
  // `probs` has a probability for each of `units`.
  Undecided(const Points& points, const std::vector<int>& units, const double* probs,
            const Monitor& monitor)
      : units_(fractional_units(units, probs)),
        tree_(points, units_, monitor),
        pool_(sequence(count_of(units_))) {
    entries_.reserve(units_.size());
    for (int i = 0; i < count_of(units); ++i) {
      if (probs[i] >= 1) {
        selected_.push_back(units[i]);
      } else if (probs[i] > 0) {
        entries_.push_back({probs[i], count_of(entries_)});
      }
    }
  }

  Undecided(const Population& population, const Monitor& monitor)
      : Undecided(population.points, sequence(population.points.size), population.prob, monitor) {}

  const std::vector<int>& selected() const { return selected_; }
  int size() const { return count_of(pool_); }
  const std::vector<int>& items() const { return pool_; }
  int random_item(Random& random) const { return pool_[random.below(size())]; }
  int unit(int item) const { return units_[item]; }
  double prob(int item) const { return entries_[item].prob; }
  KdTree& tree() { return tree_; }

  // A probability of 0 or 1 decides the unit.
  void set_prob(int item, double prob) {
    entries_[item].prob = prob;
    if (prob > 0 && prob < 1) return;
    if (prob >= 1) selected_.push_back(units_[item]);
    tree_.remove(item);
    const int place = entries_[item].place;
    entries_[pool_.back()].place = place;
    pool_[place] = pool_.back();
    pool_.pop_back();
  }

  // Decides the last unit, if one is left, and returns the sample in increasing order. When the
  // probabilities sum to a whole number, what is left of them is rounding error.
  std::vector<int> finish(bool fixed_size, Random& random) {
    if (size() == 1) {
      const double bar = fixed_size ? 0.5 : random.uniform();
      set_prob(pool_[0], prob(pool_[0]) > bar ? 1 : 0);
    }
    std::sort(selected_.begin(), selected_.end());
    return selected_;
  }

 private:
  struct Entry {
    double prob;
    int place;  // in pool_
  };

  static std::vector<int> fractional_units(const std::vector<int>& units, const double* probs) {
    std::vector<int> fractional;
    for (int i = 0; i < count_of(units); ++i) {
      if (probs[i] > 0 && probs[i] < 1) fractional.push_back(units[i]);
    }
    return fractional;
  }

  std::vector<int> units_;
  KdTree tree_;
  std::vector<int> pool_;
  std::vector<Entry> entries_;
  std::vector<int> selected_;
};

}  // namespace dbdtc

#endif

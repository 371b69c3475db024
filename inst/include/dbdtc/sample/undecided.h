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
  Undecided(const Population& population, const Monitor& monitor)
      : units_(fractional_units(population)),
        tree_(population.points, units_, monitor),
        pool_(sequence(count_of(units_))),
        entries_(units_.size()) {
    for (int item = 0; item < size(); ++item)
      entries_[item] = {population.prob[units_[item]], item};
    for (int unit = 0; unit < population.points.size; ++unit) {
      if (population.prob[unit] >= 1) selected_.push_back(unit);
    }
  }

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

  static std::vector<int> fractional_units(const Population& population) {
    std::vector<int> units;
    for (int unit = 0; unit < population.points.size; ++unit) {
      if (population.prob[unit] > 0 && population.prob[unit] < 1) units.push_back(unit);
    }
    return units;
  }

  std::vector<int> units_;
  KdTree tree_;
  std::vector<int> pool_;
  std::vector<Entry> entries_;
  std::vector<int> selected_;
};

}  // namespace dbdtc

#endif

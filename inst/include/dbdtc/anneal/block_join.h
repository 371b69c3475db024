#ifndef DBDTC_BLOCK_JOIN_H
#define DBDTC_BLOCK_JOIN_H

// Which sample of one block goes with which of the next is free. It is chosen so that the block's
// errors in the variables' totals cancel those of the blocks before it.

#include <algorithm>
#include <utility>
#include <vector>

#include "dbdtc/anneal/block_layout.h"
#include "dbdtc/anneal/homes.h"

namespace dbdtc {

class BlockJoiner {
 public:
  BlockJoiner(const Points& points, Configuration& list, const Homes& homes,
              const std::vector<int>& block_of)
      : points_(points),
        list_(list),
        homes_(homes),
        block_of_(block_of),
        dims_(points.numeric()),
        weights_(list.slot_weights()),
        before_(offset(list.samples, dims_)) {}

  void join(const std::vector<int>& slots) {
    constexpr int kPasses = 4;
    // Among so many partners a sample finds nearly all that there is to gain.
    constexpr int kMostPartners = 32;
    std::vector<double> own = totals(slots);
    const std::vector<std::vector<int>> pinned = pinned_units(slots);
    std::vector<int> source = sequence(list_.samples);
    for (int pass = 0; pass < kPasses; ++pass) {
      for (int first = 0; first < list_.samples; ++first) {
        const int last = std::min(list_.samples, first + kMostPartners);
        for (int second = first + 1; second < last; ++second) {
          // Parts with the same pinned units can be exchanged without repeating a unit.
          const bool is_free =
              homes_.group_of(first) == homes_.group_of(second) && pinned[first] == pinned[second];
          if (is_free && gain(own, first, source[first], second, source[second]) > 0) {
            std::swap(source[first], source[second]);
          }
        }
      }
    }
    std::vector<int> column(list_.samples);
    for (const int slot : slots) {
      for (int index = 0; index < list_.samples; ++index) column[index] = list_.sample(index)[slot];
      for (int index = 0; index < list_.samples; ++index) {
        list_.sample(index)[slot] = column[source[index]];
      }
    }
    for (int index = 0; index < list_.samples; ++index) {
      for (int dim = 0; dim < dims_; ++dim) {
        before_[offset(index, dims_) + dim] += own[offset(source[index], dims_) + dim];
      }
    }
  }

 private:
  std::vector<double> totals(const std::vector<int>& slots) const {
    std::vector<double> sums(before_.size());
    const int origin = list_.sample(0)[slots[0]];
    for (int index = 0; index < list_.samples; ++index) {
      for (int dim = 0; dim < dims_; ++dim) {
        for (const int slot : slots) {
          const double gap = points_.at(list_.sample(index)[slot], dim) - points_.at(origin, dim);
          sums[offset(index, dims_) + dim] += weights_[slot] * gap;
        }
      }
    }
    return sums;
  }

  std::vector<std::vector<int>> pinned_units(const std::vector<int>& slots) const {
    std::vector<std::vector<int>> pinned(list_.samples);
    for (int index = 0; index < list_.samples; ++index) {
      for (const int slot : slots) {
        const int unit = list_.sample(index)[slot];
        if (block_of_[unit] == kInSeveralBlocks) pinned[index].push_back(unit);
      }
      std::sort(pinned[index].begin(), pinned[index].end());
    }
    return pinned;
  }

  // Half of what two samples' squared errors would fall by, with their parts exchanged.
  double gain(const std::vector<double>& own, int first, int first_part, int second,
              int second_part) const {
    double sum = 0;
    for (int dim = 0; dim < dims_; ++dim) {
      sum += (before_[offset(first, dims_) + dim] - before_[offset(second, dims_) + dim]) *
             (own[offset(first_part, dims_) + dim] - own[offset(second_part, dims_) + dim]);
    }
    return sum;
  }

  const Points& points_;
  Configuration& list_;
  const Homes& homes_;
  const std::vector<int>& block_of_;
  int dims_;
  std::vector<double> weights_;
  std::vector<double> before_;  // each sample's totals over the blocks that are joined
};

}  // namespace dbdtc

#endif

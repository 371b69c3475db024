#ifndef DBDTC_CLASHES_H
#define DBDTC_CLASHES_H

#include <algorithm>
#include <utility>
#include <vector>

#include "dbdtc/anneal/block_layout.h"
#include "dbdtc/measure/spacing.h"
#include "dbdtc/search/kd_tree.h"

namespace dbdtc {

// The annealer of a block sees none of the other sites. This tells it in which samples each of its
// units would be too close to one of those.
class Clashes {
 public:
  Clashes(const Spacing& spacing, const Configuration& list, const Monitor& monitor)
      : spacing_(spacing),
        used_(units_in_use(list.unit_counts(spacing.map.size))),
        tree_(spacing.map, used_, monitor),
        row_(spacing.map.dims),
        samples_of_(spacing.map.size) {}

  // From now on the other blocks keep away from this one's sites.
  void add(const Block& block) {
    for (int place = 0; place < count_of(block.list.units); ++place) {
      samples_of_[block.units[block.list.units[place]]].push_back(place / block.list.sample_size);
    }
  }

  // For a block that has been added, and is to be annealed again.
  void remove(const Block& block) {
    for (int place = 0; place < count_of(block.list.units); ++place) {
      std::vector<int>& own = samples_of_[block.units[block.list.units[place]]];
      own.erase(std::find(own.begin(), own.end(), place / block.list.sample_size));
    }
  }

  // The samples that have a site too close to the unit, some of them more than once.
  std::vector<int> samples_near(int unit) {
    // Past this many neighbours, a distance cannot be kept anyway.
    constexpr int kMostWanted = 1024;
    spacing_.map.copy_row(unit, row_.data());
    const double reach = spacing_.distance * spacing_.distance;
    std::vector<int> samples;
    for (int wanted = 16; wanted <= kMostWanted; wanted *= 4) {
      samples.clear();
      bool has_all = wanted >= tree_.size();
      for (const Nearest::Run& run : tree_.search(row_.data(), wanted).runs()) {
        has_all = has_all || run.squared_distance >= reach;
        for (int copy = 0; run.squared_distance < reach && copy < run.count; ++copy) {
          const std::vector<int>& own = samples_of_[used_[tree_.item_at(run.slot + copy)]];
          samples.insert(samples.end(), own.begin(), own.end());
        }
      }
      if (has_all) break;
    }
    return samples;
  }

 private:
  const Spacing& spacing_;
  std::vector<int> used_;
  KdTree tree_;
  std::vector<double> row_;
  std::vector<std::vector<int>> samples_of_;
};

}  // namespace dbdtc

#endif

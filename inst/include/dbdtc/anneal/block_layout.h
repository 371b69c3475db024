#ifndef DBDTC_BLOCK_LAYOUT_H
#define DBDTC_BLOCK_LAYOUT_H

// A block is the same slots of every sample, whose units lie close together. Swaps within it change
// no unit's count, so a large sample is annealed block by block, in time linear in its size.

#include <algorithm>
#include <numeric>
#include <vector>

#include "dbdtc/base/configuration.h"
#include "dbdtc/search/cells.h"

namespace dbdtc {

// A power of two, so that the blocks follow the cuts of a deal by cell. Joint strata and a minimum
// distance tie more sites together, and get larger blocks.
inline int block_count(int sample_size, int population_size, bool is_joint) {
  constexpr int kSmallPopulation = 5000;
  const int largest_whole = is_joint ? 4096 : 1024;
  const int largest_block = is_joint ? 2048 : 640;
  if (sample_size <= largest_whole || population_size <= kSmallPopulation) return 1;
  int count = 1;
  while (sample_size > count * largest_block) count *= 2;
  return count;
}

// Puts each stratum's slots of each sample in an order in which neighbours follow each other.
inline void sort_by_cell(const Points& points, Configuration& list, const Context& context) {
  const Cells cells = CellCutter::cut(points, units_in_use(list.unit_counts(points.size)),
                                      list.sample_size, context.monitor);
  std::vector<int> rank(points.size);
  for (int i = 0; i < count_of(cells.units); ++i) rank[cells.units[i]] = i;
  parallel_for(context, list.samples, 100.0 * list.sample_size, [&](int index) {
    int* units = list.sample(index);
    for (int slot = 0; slot < list.sample_size; ++slot) units[slot] = rank[units[slot]];
    for (int stratum = 0; stratum < list.strata.size(); ++stratum) {
      std::sort(units + list.strata.starts[stratum], units + list.strata.starts[stratum + 1]);
    }
    for (int slot = 0; slot < list.sample_size; ++slot) units[slot] = cells.units[units[slot]];
  });
}

// The slots in such an order. A stratum of a few slots spans the population, and stays together.
inline std::vector<int> slots_by_cell(const Points& points, const Configuration& list,
                                      const Monitor& monitor) {
  constexpr int kFewestToDivide = 16;
  std::vector<int> slots = sequence(list.sample_size);
  if (list.strata.size() == 1) return slots;
  std::vector<int> typical(list.sample(0), list.sample(1));
  for (int stratum = 0; stratum < list.strata.size(); ++stratum) {
    const auto first = typical.begin() + list.strata.starts[stratum];
    const auto last = typical.begin() + list.strata.starts[stratum + 1];
    if (last - first < kFewestToDivide) std::fill(first, last, first[(last - first) / 2]);
  }
  return CellCutter::cut(PointsCopy(points, typical).points(), slots, list.sample_size, monitor)
      .units;
}

// The slots of each block, in increasing order. Blocks that follow each other are neighbours.
inline std::vector<std::vector<int>> block_slots(const Points& points, const Configuration& list,
                                                 int count, const Monitor& monitor) {
  if (count == 1) return {sequence(list.sample_size)};
  const std::vector<int> slots = slots_by_cell(points, list, monitor);
  std::vector<int> bounds(count + 1);
  bounds[count] = list.sample_size;
  for (int span = count; span > 1; span /= 2) {
    for (int first = 0; first < count; first += span) {
      bounds[first + span / 2] = CellCutter::middle(bounds[first], bounds[first + span]);
    }
  }
  std::vector<std::vector<int>> blocks(count);
  for (int block = 0; block < count; ++block) {
    blocks[block].assign(slots.begin() + bounds[block], slots.begin() + bounds[block + 1]);
    std::sort(blocks[block].begin(), blocks[block].end());
  }
  return blocks;
}

// One block as a configuration of its own, whose units are positions in `units`.
struct Block {
  Block(const Configuration& whole, const std::vector<int>& own_slots)
      : slots(own_slots),
        list{count_of(slots),
             whole.samples,
             std::vector<int>(offset(whole.samples, count_of(slots))),
             {{0}, {}}} {
    for (int index = 0; index < list.samples; ++index) {
      for (int i = 0; i < list.sample_size; ++i) {
        list.sample(index)[i] = whole.sample(index)[slots[i]];
      }
    }
    units = list.units;
    std::sort(units.begin(), units.end());
    units.erase(std::unique(units.begin(), units.end()), units.end());
    for (int& unit : list.units) {
      unit = static_cast<int>(std::lower_bound(units.begin(), units.end(), unit) - units.begin());
    }
    for (int stratum = 0; stratum < whole.strata.size(); ++stratum) {
      const auto end =
          std::lower_bound(slots.begin(), slots.end(), whole.strata.starts[stratum + 1]);
      if (end - slots.begin() == list.strata.starts.back()) continue;
      list.strata.starts.push_back(static_cast<int>(end - slots.begin()));
      list.strata.weights.push_back(whole.strata.weights[stratum]);
    }
  }

  void copy_to(Configuration& whole) const {
    for (int index = 0; index < list.samples; ++index) {
      for (int i = 0; i < list.sample_size; ++i) {
        whole.sample(index)[slots[i]] = units[list.sample(index)[i]];
      }
    }
  }

  const std::vector<int>& slots;
  Configuration list;
  std::vector<int> units;
};

// For each unit the block that has all its copies, or else one of these.
constexpr int kInNoBlock = -1;
constexpr int kInSeveralBlocks = -2;

inline std::vector<int> blocks_of_units(const Configuration& list, int population_size,
                                        const std::vector<std::vector<int>>& blocks) {
  std::vector<int> block_of(population_size, kInNoBlock);
  for (int block = 0; block < count_of(blocks); ++block) {
    for (int index = 0; index < list.samples; ++index) {
      for (const int slot : blocks[block]) {
        int& own = block_of[list.sample(index)[slot]];
        own = own == kInNoBlock || own == block ? block : kInSeveralBlocks;
      }
    }
  }
  return block_of;
}

}  // namespace dbdtc

#endif

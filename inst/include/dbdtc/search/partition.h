#ifndef DBDTC_PARTITION_H
#define DBDTC_PARTITION_H

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

#include "dbdtc/search/cells.h"

namespace dbdtc {

// Compact cells of roughly equal size for any number of units, in about the time that it takes to
// read them: the cuts are made on a few, and the others only follow them.
class Partition {
 public:
  // Into 2^depth cells, for units of which there are at least as many.
  Partition(const Points& points, const std::vector<int>& units, int depth, const Monitor& monitor)
      : points_(points), depth_(depth) {
    constexpr int kProbesPerCell = 4;
    constexpr int kFewestProbes = 4096;
    const int count = std::min(count_of(units), std::max(kProbesPerCell << depth, kFewestProbes));
    // A copy keeps the cutting in the cache. The jitter keeps the probes off a grid's period.
    std::vector<double> values(offset(points.dims, count));
    Random random(0);
    for (int probe = 0; probe < count; ++probe) {
      const auto at = static_cast<int>((probe + random.uniform()) * count_of(units) / count);
      for (int dim = 0; dim < points.dims; ++dim) {
        values[offset(dim, count) + probe] =
            points.at(units[std::min(at, count_of(units) - 1)], dim);
      }
    }
    const Points probes{values.data(), count, points.dims, points.coded, points.caps};
    cuts_ = CellCutter::cut(probes, sequence(count), 1 << depth, monitor).cuts;
  }

  // The cell of each of `units`. Cells with neighbouring numbers are near each other.
  std::vector<int> cells_of(const std::vector<int>& units, const Context& context) const {
    // A descent waits for each of its loads, so several go side by side.
    constexpr int kBatch = 32;
    std::vector<int> cells(units.size());
    const int batches = (count_of(units) + kBatch - 1) / kBatch;
    parallel_for(context, batches, 2.0 * kBatch * depth_, [&](int batch) {
      const int first = batch * kBatch;
      const int last = std::min(first + kBatch, count_of(units));
      for (int level = depth_ - 1; level >= 0; --level) {
        for (int i = first; i < last; ++i) {
          const Cut& cut = cuts_[cells[i] + (1 << level)];
          cells[i] += static_cast<int>(points_.at(units[i], cut.dim) >= cut.value) << level;
        }
      }
    });
    return cells;
  }

 private:
  Points points_;
  int depth_;
  std::vector<Cut> cuts_;
};

// The positions 0, 1, ... of `cells`, gathered by runs of 2^shift cells, of which there are `runs`.
inline Cells gather(const std::vector<int>& cells, int shift, int runs) {
  Cells gathered{std::vector<int>(cells.size()), std::vector<int>(runs + 1), {}};
  for (const int cell : cells) ++gathered.starts[(cell >> shift) + 1];
  std::partial_sum(gathered.starts.begin(), gathered.starts.end(), gathered.starts.begin());
  std::vector<int> next = gathered.starts;
  for (int i = 0; i < count_of(cells); ++i) gathered.units[next[cells[i] >> shift]++] = i;
  return gathered;
}

// The least depth that gives `count` cells.
inline int depth_for(double count) { return count > 1 ? std::ilogb(std::ceil(count) - 1) + 1 : 0; }

}  // namespace dbdtc

#endif

#ifndef DBDTC_CELL_DEAL_H
#define DBDTC_CELL_DEAL_H

// A good configuration in N log n time, which does the work of the first visits to a random start.

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "dbdtc/base/configuration.h"
#include "dbdtc/base/execution.h"
#include "dbdtc/search/cells.h"

namespace dbdtc {

// Improves disjoint samples that have one unit from each cell. Wherever two runs of cells were cut
// apart, samples exchange their second parts, so that a part that leans one way joins one that
// leans the other. A part's lean is its units' summed offset from the centres of their cells.
class LeanCanceller {
 public:
  static void run(const Points& points, Configuration& dealt, const Monitor& monitor) {
    LeanCanceller(points, dealt, monitor).join(0, dealt.sample_size, 0);
  }

 private:
  LeanCanceller(const Points& points, Configuration& dealt, const Monitor& monitor)
      : points_{points.values, points.size, points.numeric()},
        dealt_(dealt),
        monitor_(monitor),
        noise_(std::pow(1e-6 * points.distance(dealt.units.front(), dealt.units.back()), 2)),
        level_size_(offset(dealt.samples, points_.dims)),
        leans_(level_size_ * (2 + std::ilogb(dealt.sample_size))) {}

  double* lean(int level, int sample) {
    return leans_.data() + level * level_size_ + offset(sample, points_.dims);
  }

  void measure_cell(int slot, int level) {
    for (int dim = 0; dim < points_.dims; ++dim) {
      double sum = 0;
      for (int sample = 0; sample < dealt_.samples; ++sample) {
        sum += lean(level, sample)[dim] = points_.at(dealt_.sample(sample)[slot], dim);
      }
      const double centre = sum / dealt_.samples;
      for (int sample = 0; sample < dealt_.samples; ++sample) lean(level, sample)[dim] -= centre;
    }
  }

  // Half of what two samples' squared leans would fall by, with their second parts exchanged.
  double gain(int level, int sample, int other) {
    double sum = 0;
    for (int dim = 0; dim < points_.dims; ++dim) {
      sum += (lean(level, sample)[dim] - lean(level, other)[dim]) *
             (lean(level + 1, sample)[dim] - lean(level + 1, other)[dim]);
    }
    return sum;
  }

  // Leaves at `level` the leans of the slots from `first` up to `last`.
  void join(int first, int last, int level) {
    constexpr int kGaps[] = {1, 2, 3, 4, 1, 2, 3, 4};
    if (last - first == 1) {
      measure_cell(first, level);
      return;
    }
    const int middle = CellCutter::middle(first, last);
    join(first, middle, level);
    join(middle, last, level + 1);
    for (const int gap : kGaps) {
      monitor_.check();
      for (int sample = 0, other = gap; other < dealt_.samples; ++sample, ++other) {
        if (gain(level, sample, other) <= noise_) continue;
        std::swap_ranges(lean(level + 1, sample), lean(level + 1, sample + 1),
                         lean(level + 1, other));
        std::swap_ranges(dealt_.sample(sample) + middle, dealt_.sample(sample) + last,
                         dealt_.sample(other) + middle);
      }
    }
    std::transform(lean(level, 0), lean(level + 1, 0), lean(level + 1, 0), lean(level, 0),
                   std::plus<>());
  }

  Points points_;  // without the coded variables, along which nothing leans
  Configuration& dealt_;
  const Monitor& monitor_;
  double noise_;  // a smaller gain may be rounding, which differs with the unit of measurement
  std::size_t level_size_;
  std::vector<double> leans_;
};

inline double deal_cost(const Points& points, const Configuration& start) {
  return count_of(start.units) * (100.0 + 15 * points.dims);
}

// Deals the same units again so that each sample gets about one from each of n compact cells.
inline Configuration deal_by_cell(const Points& points, const Configuration& start, Random random,
                                  const Monitor& monitor) {
  const std::vector<int> counts = start.unit_counts(points.size);
  Cells cells = CellCutter::cut(points, units_in_use(counts), start.sample_size, monitor);
  for (int cell = 0; cell < start.sample_size; ++cell) {
    random.shuffle(&cells.units[cells.starts[cell]], cells.starts[cell + 1] - cells.starts[cell]);
  }
  Configuration dealt = deal(cells.units, counts, start.sample_size, start.samples);
  // An exchange could put a unit that is used twice into one sample twice.
  if (cells.units.size() == dealt.units.size()) LeanCanceller::run(points, dealt, monitor);
  return dealt;
}

}  // namespace dbdtc

#endif

#ifndef DBDTC_CELLS_H
#define DBDTC_CELLS_H

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "execution.h"
#include "points.h"

namespace dbdtc {

// Units in an order in which each run, from one of `starts` to the next, is a compact cell.
struct Cells {
  std::vector<int> units;
  std::vector<int> starts;  // ends with units.size()
};

// Cuts units into cells whose sizes differ by at most one, by halving along the widest variable.
class CellCutter {
 public:
  // 1 <= cells <= units.size().
  static Cells cut(const Points& points, std::vector<int> units, int cells,
                   const Monitor& monitor) {
    CellCutter cutter(points, std::move(units), cells, monitor);
    cutter.split(0, cells);
    return std::move(cutter.cells_);
  }

 private:
  CellCutter(const Points& points, std::vector<int> units, int cells, const Monitor& monitor)
      : points_(points), monitor_(monitor), keys_(units.size()) {
    for (std::int64_t cell = 0; cell <= cells; ++cell) {
      cells_.starts.push_back(static_cast<int>(cell * count_of(units) / cells));
    }
    cells_.units = std::move(units);
  }

  int widest_dim(int begin, int end) const {
    constexpr int kProbes = 64;
    // Without the margin, rounding would choose among standardised variables.
    constexpr double kMargin = 1 + 1e-6;
    const int step = (1 + (end - begin) / kProbes) | 1;
    int widest = 0;
    double widest_spread = 0;
    for (int dim = 0; dim < points_.dims; ++dim) {
      const double origin = points_.at(cells_.units[begin], dim);
      double sum = 0;
      double squares = 0;
      int probes = 0;
      for (int i = begin; i < end; i += step, ++probes) {
        const double value = points_.at(cells_.units[i], dim) - origin;
        sum += value;
        squares += value * value;
      }
      const double spread = squares - sum * sum / probes;
      if (spread > widest_spread * kMargin) {
        widest = dim;
        widest_spread = spread;
      }
    }
    return widest;
  }

  void split(int first_cell, int last_cell) {
    if (last_cell - first_cell < 2) return;
    monitor_.check();
    const int middle_cell = first_cell + (last_cell - first_cell) / 2;
    const int begin = cells_.starts[first_cell];
    const int end = cells_.starts[last_cell];
    const int dim = widest_dim(begin, end);
    std::vector<int>& units = cells_.units;
    for (int i = begin; i < end; ++i) keys_[i] = {points_.at(units[i], dim), units[i]};
    std::nth_element(keys_.begin() + begin, keys_.begin() + cells_.starts[middle_cell],
                     keys_.begin() + end);
    for (int i = begin; i < end; ++i) units[i] = keys_[i].second;
    split(first_cell, middle_cell);
    split(middle_cell, last_cell);
  }

  const Points& points_;
  const Monitor& monitor_;
  std::vector<std::pair<double, int>> keys_;
  Cells cells_;
};

}  // namespace dbdtc

#endif

#ifndef DBDTC_CELLS_H
#define DBDTC_CELLS_H

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "dbdtc/base/execution.h"
#include "dbdtc/base/points.h"
#include "dbdtc/base/random.h"

namespace dbdtc {

// Where a run of cells begins to have values of at least `value` in the variable `dim`.
struct Cut {
  int dim;
  double value;
};

// Units in an order in which each run, from one of `starts` to the next, is a compact cell.
struct Cells {
  std::vector<int> units;
  std::vector<int> starts;  // ends with units.size()
  std::vector<Cut> cuts;    // between each cell and the one before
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

  // Where a run of cells is cut.
  static int middle(int first_cell, int last_cell) {
    return first_cell + (last_cell - first_cell) / 2;
  }

 private:
  CellCutter(const Points& points, std::vector<int> units, int cells, const Monitor& monitor)
      : points_(points), monitor_(monitor), keys_(units.size()) {
    for (std::int64_t cell = 0; cell <= cells; ++cell) {
      cells_.starts.push_back(static_cast<int>(cell * count_of(units) / cells));
    }
    cells_.units = std::move(units);
    cells_.cuts.resize(cells);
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
      // A category counts as the indicator of one level, which is all that one cut can settle.
      for (int i = begin; i < end; i += step, ++probes) {
        const double value = points_.capped(dim, points_.at(cells_.units[i], dim) - origin);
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

  // Moves the units with the smallest keys before `boundary`, the lower unit first among equals.
  // std::nth_element mispredicts half its branches, and its order differs between libraries.
  void divide(int begin, int boundary, int end) {
    double* keys = keys_.data();
    int* units = cells_.units.data();
    const auto exchange = [&](int i, int j) {
      std::swap(keys[i], keys[j]);
      std::swap(units[i], units[j]);
    };
    while (begin < boundary && boundary < end) {
      exchange(begin + random_.below(end - begin), end - 1);
      const double pivot = keys[end - 1];
      const int pivot_unit = units[end - 1];
      int low_end = begin;
      for (int i = begin; i < end; ++i) {
        const int is_low =
            int{keys[i] < pivot} | (int{keys[i] <= pivot} & int{units[i] < pivot_unit});
        exchange(i, low_end);
        low_end += is_low;
      }
      if (low_end < boundary) {
        begin = low_end + 1;
      } else {
        end = low_end;
      }
    }
  }

  void split(int first_cell, int last_cell) {
    if (last_cell - first_cell < 2) return;
    monitor_.check();
    const int middle_cell = middle(first_cell, last_cell);
    const int begin = cells_.starts[first_cell];
    const int end = cells_.starts[last_cell];
    const int dim = widest_dim(begin, end);
    for (int i = begin; i < end; ++i) keys_[i] = points_.at(cells_.units[i], dim);
    divide(begin, cells_.starts[middle_cell], end);
    const auto high = keys_.begin() + cells_.starts[middle_cell];
    cells_.cuts[middle_cell] = {dim, *std::min_element(high, keys_.begin() + end)};
    split(first_cell, middle_cell);
    split(middle_cell, last_cell);
  }

  const Points& points_;
  const Monitor& monitor_;
  std::vector<double> keys_;
  Random random_{0};
  Cells cells_;
};

}  // namespace dbdtc

#endif

#ifndef DBDTC_BALANCE_H
#define DBDTC_BALANCE_H

#include <cmath>
#include <vector>

#include "dbdtc/measure/energy.h"
#include "dbdtc/search/kd_tree.h"

namespace dbdtc {

struct Balance {
  double spatial;
  double local;
  double deviation;
};

// Measures samples of one population against the cells of units nearest to each sampled unit.
class BalanceMeter {
 public:
  // `whitened` is (1, x) in a basis where its cross-product matrix is the identity, so that the
  // local balance's e' Q^-1 e is a plain sum of squares.
  BalanceMeter(const Population& population, const Points& whitened)
      : population_(population), whitened_(whitened), totals_(population.points.dims) {
    const Points& points = population.points;
    for (int dim = 0; dim < points.dims; ++dim) {
      for (int unit = 0; unit < points.size; ++unit) totals_[dim] += points.at(unit, dim);
    }
  }

  Balance measure(const std::vector<int>& sample, const Monitor& monitor) const {
    const Points& points = population_.points;
    const int size = count_of(sample);
    const int dims = whitened_.dims;
    KdTree tree(points, sample, monitor);
    // By slot of the tree. The items of a run get equal shares, so its first slot collects them.
    std::vector<double> mass(size);
    std::vector<double> sums(offset(size, dims));
    std::vector<int> run_length(size, 1);
    std::vector<double> row(points.dims);
    for (int unit = 0; unit < points.size; ++unit) {
      monitor.check();
      points.copy_row(unit, row.data());
      const Nearest& nearest = tree.search(row.data(), 1);
      const double share = 1.0 / nearest.found();
      for (const Nearest::Run& run : nearest.runs()) {
        run_length[run.slot] = run.count;
        mass[run.slot] += share * population_.prob[unit];
        double* sum = &sums[offset(run.slot, dims)];
        for (int dim = 0; dim < dims; ++dim) sum[dim] += share * whitened_.at(unit, dim);
      }
    }

    double spatial = 0;
    double local = 0;
    for (int head = 0; head < size; head += run_length[head]) {
      for (int slot = head; slot < head + run_length[head]; ++slot) {
        const int unit = sample[tree.item_at(slot)];
        spatial += (mass[head] - 1) * (mass[head] - 1);
        for (int dim = 0; dim < dims; ++dim) {
          const double error =
              whitened_.at(unit, dim) / population_.prob[unit] - sums[offset(head, dims) + dim];
          local += error * error;
        }
      }
    }
    return {spatial / size, std::sqrt(local / points.size), deviation(sample)};
  }

 private:
  double deviation(const std::vector<int>& sample) const {
    double squares = 0;
    for (int dim = 0; dim < count_of(totals_); ++dim) {
      long double error = -totals_[dim];
      for (const int unit : sample)
        error += population_.points.at(unit, dim) / population_.prob[unit];
      squares += static_cast<double>(error * error);
    }
    return std::sqrt(squares);
  }

  Population population_;
  Points whitened_;
  std::vector<long double> totals_;
};

}  // namespace dbdtc

#endif

#ifndef DBDTC_CLOUD_H
#define DBDTC_CLOUD_H

#include <algorithm>
#include <numeric>
#include <vector>

#include "dbdtc/base/execution.h"
#include "dbdtc/base/points.h"
#include "dbdtc/kernel/types.h"

namespace dbdtc {

// The cost of one double-precision distance.
inline double distance_cost(int dims) { return 0.5 + 0.06 * dims; }

// A weighted copy of some units, laid out for Kernels::distance_sum.
class Cloud {
 public:
  // Without `weights`, every unit gets the weight 1 / count.
  Cloud(const Points& points, const int* units, int count, const double* weights = nullptr)
      : count_(count),
        stride_(round_up(count, kDoubleLanes) + kDoubleLanes),
        dims_(points.dims),
        numeric_(points.numeric()),
        caps_(points.caps),
        coordinates_(offset(dims_, stride_)),
        weights_(stride_) {
    for (int slot = 0; slot < count; ++slot) {
      put(slot, points, units[slot]);
      weights_[slot] = weights == nullptr ? 1.0 / count : weights[slot];
    }
  }

  int size() const { return count_; }
  double& weight(int slot) { return weights_[slot]; }

  void put(int slot, const Points& points, int unit) {
    for (int dim = 0; dim < dims_; ++dim) {
      coordinates_[offset(dim, stride_) + slot] = points.at(unit, dim);
    }
  }

  void copy_row(int slot, double* row) const {
    Points{coordinates_.data(), stride_, dims_}.copy_row(slot, row);
  }

  WeightedBlock from(int slot) const {
    return {coordinates_.data() + slot,
            weights_.data() + slot,
            count_ - slot,
            stride_,
            dims_,
            numeric_,
            caps_};
  }

  double mean_distance(const double* point, const Context& context) const {
    return context.kernels.distance_sum(point, from(0));
  }

  // E|X - Y| for X from this cloud and Y from the other.
  double mean_distance(const Cloud& other, const Context& context) const {
    std::vector<double> row(dims_);
    double sum = 0;
    for (int slot = 0; slot < count_; ++slot) {
      context.monitor.check();
      copy_row(slot, row.data());
      sum += weights_[slot] * other.mean_distance(row.data(), context);
    }
    return sum;
  }

  // One of `parts` shares of the work on each slot's mean distance to the cloud. They add up.
  AlignedVector<double> partial_potentials(int part, int parts, const Context& context) const {
    AlignedVector<double> totals(stride_);
    for (int slot = part * kDoubleLanes; slot < count_; slot += parts * kDoubleLanes) {
      context.monitor.check();
      context.kernels.add_band(from(slot), &totals[slot]);
    }
    return totals;
  }

  // The weighted mean of a value per slot.
  double mean(const double* values) const {
    return std::inner_product(values, values + count_, weights_.begin(), 0.0);
  }

  // E|X - X'| for two independent draws from this cloud.
  double mean_inner_distance(const Context& context) const {
    return mean(partial_potentials(0, 1, context).data());
  }

 private:
  int count_;
  int stride_;
  int dims_;
  int numeric_;
  const double* caps_;
  AlignedVector<double> coordinates_;
  AlignedVector<double> weights_;
};

}  // namespace dbdtc

#endif

#ifndef DBDTC_CLOUD_H
#define DBDTC_CLOUD_H

#include <algorithm>
#include <vector>

#include "execution.h"
#include "kernel_types.h"
#include "points.h"

namespace dbdtc {

// The cost of one double-precision distance.
inline double distance_cost(int dims) { return 0.5 + 0.06 * dims; }

// A weighted copy of some units, laid out for Kernels::distance_sum.
class Cloud {
 public:
  // Every unit gets the weight 1 / count.
  Cloud(const Points& points, const int* units, int count)
      : count_(count),
        stride_(count + kDoubleLanes),
        dims_(points.dims),
        coordinates_(offset(dims_, stride_)),
        weights_(stride_) {
    for (int slot = 0; slot < count; ++slot) put(slot, points, units[slot]);
    std::fill_n(weights_.begin(), count, 1.0 / count);
  }

  int size() const { return count_; }
  int dims() const { return dims_; }
  double& weight(int slot) { return weights_[slot]; }
  double weight(int slot) const { return weights_[slot]; }

  void put(int slot, const Points& points, int unit) {
    for (int dim = 0; dim < dims_; ++dim) {
      coordinates_[offset(dim, stride_) + slot] = points.at(unit, dim);
    }
  }

  void copy_row(int slot, double* row) const {
    Points{coordinates_.data(), stride_, dims_}.copy_row(slot, row);
  }

  WeightedBlock from(int slot) const {
    return {coordinates_.data() + slot, weights_.data() + slot, count_ - slot, stride_, dims_};
  }

  double mean_distance(const double* point, const Context& context) const {
    return context.kernels.distance_sum(point, from(0), 0, nullptr);
  }

  // E|X - Y| for X from this cloud and Y from the other.
  double mean_distance(const Cloud& other, const Context& context) const {
    return average(context,
                   [&](int, const double* row) { return other.mean_distance(row, context); });
  }

  // E|X - X'| for two independent draws from this cloud.
  double mean_inner_distance(const Context& context) const {
    return 2 * average(context, [&](int slot, const double* row) {
             return context.kernels.distance_sum(row, from(slot + 1), 0, nullptr);
           });
  }

 private:
  template <class Value>
  double average(const Context& context, Value value) const {
    std::vector<double> row(dims_);
    double sum = 0;
    for (int slot = 0; slot < count_; ++slot) {
      context.monitor.check();
      copy_row(slot, row.data());
      sum += weights_[slot] * value(slot, row.data());
    }
    return sum;
  }

  int count_;
  int stride_;
  int dims_;
  std::vector<double> coordinates_;
  std::vector<double> weights_;
};

}  // namespace dbdtc

#endif

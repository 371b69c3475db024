#ifndef DBDTC_TRACE_H
#define DBDTC_TRACE_H

#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "dbdtc/base/configuration.h"
#include "dbdtc/measure/energy.h"

namespace dbdtc {

// The mean and spread of the samples' energies along a run. Without a potential the spread is
// unknown and the mean lacks a constant, which shift_to() supplies.
class Trace {
 public:
  struct Point {
    double swaps;  // candidates weighed so far
    double mean;
    double spread;
  };

  explicit Trace(std::optional<Potential> potential) : potential_(std::move(potential)) {}

  const std::optional<Potential>& potential() const { return potential_; }
  const std::vector<Point>& points() const { return points_; }

  // Later records count their swaps from here.
  void continue_from(double swaps) { earlier_swaps_ = swaps; }

  void record(double swaps, const Configuration& configuration, std::vector<double> inner) {
    swaps += earlier_swaps_;
    if (!potential_) {
      points_.push_back({swaps, -mean_of(inner), std::numeric_limits<double>::quiet_NaN()});
      return;
    }
    inner = potential_->energies(configuration, std::move(inner));
    points_.push_back({swaps, mean_of(inner), spread_of(inner)});
  }

  void shift_to(double final_mean) {
    const double shift = final_mean - points_.back().mean;
    for (Point& point : points_) point.mean += shift;
  }

 private:
  std::optional<Potential> potential_;
  std::vector<Point> points_;
  double earlier_swaps_ = 0;
};

// Spaces the trace's points quadratically, since most of the change comes early.
class Checkpoints {
 public:
  explicit Checkpoints(int count) : count_(count) {}

  double next() const {
    const double share = static_cast<double>(passed_ + 1) / count_;
    return share * share;
  }

  bool due(double progress) {
    if (progress < next()) return false;
    while (progress >= next()) ++passed_;
    return true;
  }

 private:
  int count_;
  int passed_ = 0;
};

}  // namespace dbdtc

#endif

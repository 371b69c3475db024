#ifndef DBDTC_SWEEP_STATE_H
#define DBDTC_SWEEP_STATE_H

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <vector>

#include "dbdtc/base/configuration.h"
#include "dbdtc/kernel/types.h"
#include "dbdtc/measure/energy.h"

namespace dbdtc {

// A configuration as the sweep annealer holds it: centred single-precision coordinates in ticks,
// and each unit's summed distance to its own sample.
class SweepState {
 public:
  SweepState(const Points& points, const Configuration& start, const Monitor& monitor)
      : size_(start.sample_size),
        stride_(round_up(size_, kWidestLanes)),
        dims_(points.dims),
        samples_(start.samples),
        coordinates_(offset(samples_, stride_) * dims_),
        own_(offset(samples_, stride_)),
        units_(offset(samples_, stride_)),
        radii_(points.size) {
    const std::vector<int> used = units_in_use(start.unit_counts(points.size));
    shares_units_ = used.size() < start.units.size();
    const std::vector<double> centre = find_scale(points, used);
    for (int index = 0; index < samples_; ++index) {
      monitor.check();
      const SampleView view = sample(index);
      std::copy_n(start.sample(index), size_, view.units);
      for (int dim = 0; dim < dims_; ++dim) {
        for (int slot = 0; slot < size_; ++slot) {
          view.coordinates[offset(dim, stride_) + slot] = static_cast<float>(
              (points.at(view.units[slot], dim) - centre[dim]) * ticks_per_unit_);
        }
      }
    }
  }

  Workspace workspace(const Monitor& monitor) const {
    return {size_, dims_, shares_units_ ? count_of(radii_) : 0, monitor};
  }

  SampleView sample(int index) {
    const std::size_t at = offset(index, stride_);
    return {&coordinates_[at * dims_], &own_[at], &units_[at]};
  }

  void copy_to(Configuration& configuration) const {
    for (int index = 0; index < samples_; ++index) {
      std::copy_n(&units_[offset(index, stride_)], size_, configuration.sample(index));
    }
  }

  // E|X - X'| within each sample, from the cached sums. By the triangle inequality a sum lies
  // within kTickRange of n times the unit's radius, which undoes the wrap-around.
  std::vector<double> inner_distances() const {
    const double pairs = static_cast<double>(size_) * size_;
    const double truncated = 0.5 * (pairs - size_);
    std::vector<double> distances(samples_);
    for (int index = 0; index < samples_; ++index) {
      std::int64_t sum = 0;
      for (std::size_t at = offset(index, stride_), end = at + size_; at < end; ++at) {
        const auto near = static_cast<std::int64_t>(radii_[units_[at]]) * size_;
        sum += near + static_cast<std::int32_t>(own_[at] - static_cast<Ticks>(near));
      }
      distances[index] = (static_cast<double>(sum) + truncated) / pairs / ticks_per_unit_;
    }
    return distances;
  }

  // The mean distance, in ticks, from a unit to the centre.
  double mean_radius() const { return mean_radius_; }

  // The typical distance, in ticks, from a unit to the nearest different one in another sample.
  double neighbour_distance() {
    constexpr int kProbes = 15;
    std::vector<float> nearest;
    for (int probe = 0; probe < kProbes; ++probe) {
      const float* from = sample(probe % samples_).coordinates + probe * size_ / kProbes;
      const float* to = sample((probe + samples_ / 2) % samples_).coordinates;
      float least = 0;
      for (int slot = 0; slot < size_; ++slot) {
        float square = 0;
        for (int dim = 0; dim < dims_; ++dim) {
          const float gap = from[offset(dim, stride_)] - to[offset(dim, stride_) + slot];
          square += gap * gap;
        }
        if (square > 0 && (least == 0 || square < least)) least = square;
      }
      if (least > 0) nearest.push_back(least);
    }
    if (nearest.empty()) return kTickRange / size_;
    std::sort(nearest.begin(), nearest.end());
    return std::sqrt(nearest[nearest.size() / 2]);
  }

 private:
  // Makes the n largest radii sum to kTickRange, which bounds every pull. Returns the centre.
  std::vector<double> find_scale(const Points& points, const std::vector<int>& used) {
    std::vector<double> centre(dims_);
    std::vector<double> radii(used.size());
    for (int dim = 0; dim < dims_; ++dim) {
      const double origin = points.at(used[0], dim);
      double sum = 0;
      for (const int unit : used) sum += points.at(unit, dim) - origin;
      centre[dim] = origin + sum / count_of(used);
      for (int i = 0; i < count_of(used); ++i) {
        const double gap = points.at(used[i], dim) - centre[dim];
        radii[i] += gap * gap;
      }
    }
    for (double& radius : radii) radius = std::sqrt(radius);
    std::vector<double> largest = radii;
    std::nth_element(largest.begin(), largest.begin() + size_ - 1, largest.end(), std::greater<>());
    const double reach = std::accumulate(largest.begin(), largest.begin() + size_, 0.0);
    ticks_per_unit_ = reach > 0 ? kTickRange / reach : 1;
    mean_radius_ = mean_of(radii) * ticks_per_unit_;
    for (int i = 0; i < count_of(used); ++i) {
      radii_[used[i]] = static_cast<Ticks>(radii[i] * ticks_per_unit_);
    }
    return centre;
  }

  int size_;
  int stride_;
  int dims_;
  int samples_;
  bool shares_units_ = false;
  double ticks_per_unit_ = 1;
  double mean_radius_ = 0;
  AlignedVector<float> coordinates_;
  AlignedVector<Ticks> own_;
  AlignedVector<int> units_;
  std::vector<Ticks> radii_;
};

}  // namespace dbdtc

#endif

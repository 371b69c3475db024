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
#include "dbdtc/measure/spacing.h"

namespace dbdtc {

// A configuration as the sweep annealer holds it: centred single-precision coordinates in ticks,
// and each unit's summed distance to its own sample.
class SweepState {
 public:
  SweepState(const Points& points, const Configuration& start, const Spacing& spacing,
             const Ties& ties, const Monitor& monitor)
      : ties_(ties),
        size_(start.sample_size),
        stride_(round_up(size_, kWidestLanes)),
        samples_(start.samples),
        weights_(start.slot_weights()),
        own_(offset(samples_, stride_)),
        units_(offset(samples_, stride_)),
        radii_(points.size) {
    const std::vector<int> used = units_in_use(start.unit_counts(points.size));
    distinct_units_ = count_of(used);
    const double heaviest = *std::max_element(weights_.begin(), weights_.end());
    for (double& weight : weights_) weight /= heaviest;
    total_weight_ = std::accumulate(weights_.begin(), weights_.end(), 0.0);
    // The bonus for keeping apart, and a liking, must be able to outweigh any distance.
    const double range = spacing.applies() || ties.apply() ? kTickRange / 4 : kTickRange;
    largest_bonus_ = (kTickRange - range) / size_;
    std::vector<Row> rows = variable_rows(points, used, range);
    set_metric(points, start, spacing);
    if (!metric_.is_plain) rows.push_back({nullptr, 0, 1});
    if (spacing.applies()) add_map_rows(spacing, used, rows);

    coordinates_.resize(offset(samples_, stride_) * rows.size());
    for (int index = 0; index < samples_; ++index) {
      monitor.check();
      const SampleView view = sample(index);
      std::copy_n(start.sample(index), size_, view.units);
      float* target = view.coordinates;
      for (const Row& row : rows) {
        for (int slot = 0; slot < size_; ++slot) {
          target[slot] = static_cast<float>(row.values ? row.of(view.units[slot]) : weights_[slot]);
        }
        target += stride_;
      }
    }
  }

  Workspace workspace(const Monitor& monitor) const {
    const bool shares_units = offset(distinct_units_, 1) < offset(samples_, size_);
    // Marking the shared units also reopens the slots that pins have closed.
    Workspace space(size_, metric_, shares_units || ties_.apply() ? count_of(radii_) : 0, monitor);
    if (ties_.apply()) space.ties = &ties_;
    return space;
  }

  SampleView sample(int index) {
    const std::size_t at = offset(index, stride_);
    return {&coordinates_[at * metric_.rows()], &own_[at], &units_[at],
            ties_.apply() ? ties_.groups[index] : 0};
  }

  void copy_to(Configuration& configuration) const {
    for (int index = 0; index < samples_; ++index) {
      std::copy_n(&units_[offset(index, stride_)], size_, configuration.sample(index));
    }
  }

  // E|X - X'| within each sample, from the cached sums, less the bonus that its pairs forgo. By the
  // triangle inequality a sum lies within kTickRange of what it would be with all other units at
  // the centre, which undoes the wrap-around.
  std::vector<double> inner_distances(double bonus) const {
    const double pairs = static_cast<double>(size_) * (size_ - 1);
    std::vector<double> distances(samples_);
    for (int index = 0; index < samples_; ++index) {
      std::int64_t sum = 0;
      for (int slot = 0; slot < size_; ++slot) {
        const std::size_t at = offset(index, stride_) + slot;
        const auto near =
            static_cast<std::int64_t>(radii_[units_[at]] * weights_[slot] * total_weight_);
        sum += near + static_cast<std::int32_t>(own_[at] - static_cast<Ticks>(near));
      }
      // Truncation takes half a tick from each pair.
      distances[index] = (static_cast<double>(sum) + (0.5 - bonus) * pairs) / total_weight_ /
                         total_weight_ / ticks_per_unit_;
    }
    return distances;
  }

  // The mean distance, in ticks, from a unit to the centre.
  double mean_radius() const { return mean_radius_; }
  int distinct_units() const { return distinct_units_; }
  double largest_bonus() const { return largest_bonus_; }

  // The typical distance, in ticks, from a unit to the nearest different one in another sample.
  double neighbour_distance(const Points& points) {
    constexpr int kProbes = 15;
    std::vector<double> nearest;
    for (int probe = 0; probe < kProbes; ++probe) {
      const int slot = probe * size_ / kProbes;
      const int from = sample(probe % samples_).units[slot];
      const int* others = sample((probe + samples_ / 2) % samples_).units;
      double least = 0;
      for (int other = 0; other < size_; ++other) {
        const double distance = points.distance(from, others[other]);
        if (distance > 0 && (least == 0 || distance < least)) least = distance;
      }
      if (least > 0) nearest.push_back(least * weights_[slot] * weights_[slot]);
    }
    if (nearest.empty()) return kTickRange / size_;
    std::sort(nearest.begin(), nearest.end());
    return nearest[nearest.size() / 2] * ticks_per_unit_;
  }

 private:
  // One row of a sample's coordinates. The weights have no `values`.
  struct Row {
    const double* values;
    double centre;
    double factor;

    double of(int unit) const { return (values[unit] - centre) * factor; }
  };

  // Makes the n largest radii sum to `range`, which bounds every pull.
  std::vector<Row> variable_rows(const Points& points, const std::vector<int>& used, double range) {
    std::vector<Row> rows;
    std::vector<double> radii(used.size());
    for (int dim = 0; dim < points.dims; ++dim) {
      Row row{points.values + offset(dim, points.size), points.at(used[0], dim), 1};
      double sum = 0;
      for (const int unit : used) sum += row.of(unit);
      row.centre += sum / count_of(used);
      for (int i = 0; i < count_of(used); ++i) {
        // Categories are the corners of a simplex.
        radii[i] += dim < points.numeric() ? row.of(used[i]) * row.of(used[i])
                                           : std::pow(points.caps[dim - points.numeric()], 2) / 2;
      }
      rows.push_back(row);
    }
    for (double& radius : radii) radius = std::sqrt(radius);
    std::vector<double> largest = radii;
    std::nth_element(largest.begin(), largest.begin() + size_ - 1, largest.end(), std::greater<>());
    std::sort(largest.begin(), largest.begin() + size_);
    const double reach = std::accumulate(largest.begin(), largest.begin() + size_, 0.0);
    ticks_per_unit_ = reach > 0 ? range / reach : 1;
    mean_radius_ = mean_of(radii) * ticks_per_unit_;
    for (int i = 0; i < count_of(used); ++i) {
      radii_[used[i]] = static_cast<Ticks>(radii[i] * ticks_per_unit_);
    }
    for (Row& row : rows) row.factor = ticks_per_unit_;
    return rows;
  }

  void set_metric(const Points& points, const Configuration& start, const Spacing& spacing) {
    metric_.numeric = points.numeric();
    metric_.is_plain = points.coded == 0 && start.strata.size() == 1 && !spacing.applies();
    for (int code = 0; code < points.coded; ++code) {
      const auto cap = static_cast<float>(points.caps[code] * ticks_per_unit_);
      metric_.squared_caps.push_back(cap * cap);
    }
    const std::vector<int>& starts = start.strata.starts;
    for (int stratum = 0; stratum < start.strata.size(); ++stratum) {
      metric_.partners.resize(starts[stratum + 1], {starts[stratum], starts[stratum + 1]});
    }
  }

  // Measured from a unit and scaled by a power of two, a grid's coordinates are exact in single
  // precision, so that pairs at just the distance are allowed. Others get a margin for rounding.
  void add_map_rows(const Spacing& spacing, const std::vector<int>& used, std::vector<Row>& rows) {
    constexpr double kFarthest = 1e15;
    double extent = 0;
    for (const int unit : used) extent = std::max(extent, spacing.map.distance(unit, used[0]));
    const double factor =
        std::ldexp(1.0, -std::ilogb(std::max(spacing.distance, extent / kFarthest)));
    double error = 0;
    for (int dim = 0; dim < spacing.map.dims; ++dim) {
      const Row row{spacing.map.values + offset(dim, spacing.map.size),
                    spacing.map.at(used[0], dim), factor};
      for (const int unit : used) {
        error = std::max(error, std::abs(row.of(unit) - static_cast<float>(row.of(unit))));
      }
      rows.push_back(row);
    }
    const double reach = spacing.distance * factor + (error > 0 ? 4 * error + 1e-6 : 0);
    metric_.map = spacing.map.dims;
    metric_.reach = static_cast<float>(std::max(reach * reach, 1e-12));
  }

  const Ties& ties_;
  int size_;
  int stride_;
  int samples_;
  Metric metric_;
  int distinct_units_ = 0;
  double ticks_per_unit_ = 1;
  double mean_radius_ = 0;
  double largest_bonus_ = 0;
  double total_weight_ = 0;
  std::vector<double> weights_;  // the largest is 1
  AlignedVector<float> coordinates_;
  AlignedVector<Ticks> own_;
  AlignedVector<int> units_;
  std::vector<Ticks> radii_;
};

}  // namespace dbdtc

#endif

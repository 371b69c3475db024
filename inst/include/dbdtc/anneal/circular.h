#ifndef DBDTC_CIRCULAR_H
#define DBDTC_CIRCULAR_H

#include <algorithm>
#include <cstdlib>
#include <utility>
#include <vector>

#include "dbdtc/anneal/swap_chain.h"
#include "dbdtc/anneal/thermostat.h"
#include "dbdtc/base/configuration.h"
#include "dbdtc/kernel/cloud.h"

namespace dbdtc {

// The N samples of n consecutive units on a circle.
inline Configuration circular_windows(const std::vector<int>& order, int sample_size) {
  const int size = count_of(order);
  Configuration windows{sample_size, size, std::vector<int>(offset(size, sample_size))};
  for (int start = 0; start < size; ++start) {
    for (int slot = 0; slot < sample_size; ++slot) {
      windows.sample(start)[slot] = order[(start + slot) % size];
    }
  }
  return windows;
}

// A circular order as an arrangement for run_swap_chain(). Two units l places apart share n - l
// samples, so a swap changes only the 2 (n - 1) terms around each of its two positions.
class CircularArrangement {
 public:
  CircularArrangement(const Points& points, const Configuration& windows, const Context& context)
      : points_(points),
        context_(context),
        sample_size_(windows.sample_size),
        reach_(sample_size_ - 1),
        order_(first_units(windows)),
        unrolled_(points, unroll().data(), points.size + 2 * reach_),
        shared_(round_up(2 * reach_ + 1, kDoubleLanes)),
        row_(points.dims) {
    for (int lag = 1; lag <= reach_; ++lag) {
      shared_[reach_ - lag] = shared_[reach_ + lag] = sample_size_ - lag;
    }
  }

  const std::vector<int>& units() const { return order_; }

  Configuration expand(const std::vector<int>& order) const {
    return circular_windows(order, sample_size_);
  }

  Swap propose(Random& random) {
    const int size = points_.size;
    const int s = random.below(size);
    const int t = (s + 1 + random.below(size - 1)) % size;
    const int lag = std::abs(s - t);
    const int together = std::max(0, sample_size_ - lag) + std::max(0, sample_size_ - size + lag);
    const double gain =
        pull(s, t) + pull(t, s) + 2 * together * points_.distance(order_[s], order_[t]);
    return {static_cast<std::size_t>(s), static_cast<std::size_t>(t), true,
            -2 * gain / sample_size_ / sample_size_ / size};
  }

  void apply(const Swap& swap) {
    std::swap(order_[swap.first], order_[swap.second]);
    for (const std::size_t position : {swap.first, swap.second}) {
      const int first_copy = (static_cast<int>(position) + reach_) % points_.size;
      for (int slot = first_copy; slot < unrolled_.size(); slot += points_.size) {
        unrolled_.put(slot, points_, order_[position]);
      }
    }
  }

 private:
  static std::vector<int> first_units(const Configuration& windows) {
    std::vector<int> order(windows.samples);
    for (int start = 0; start < windows.samples; ++start) order[start] = *windows.sample(start);
    return order;
  }

  // The circle with n - 1 units repeated at each end, so that a neighbourhood is contiguous.
  std::vector<int> unroll() const {
    const int size = points_.size;
    std::vector<int> units(size + 2 * reach_);
    for (int slot = 0; slot < count_of(units); ++slot) {
      units[slot] = order_[(slot + size - reach_) % size];
    }
    return units;
  }

  double pull(int from, int to) {
    points_.copy_row(order_[from], row_.data());
    return weighted_distance(to) - weighted_distance(from);
  }

  double weighted_distance(int position) const {
    WeightedBlock around = unrolled_.from(position);
    around.weights = shared_.data();
    around.count = 2 * reach_ + 1;
    return context_.kernels.distance_sum(row_.data(), around);
  }

  Points points_;
  const Context& context_;
  int sample_size_;
  int reach_;
  std::vector<int> order_;
  Cloud unrolled_;
  std::vector<double> shared_;
  std::vector<double> row_;
};

// The schedule of a circular design that is given an effort and no temperature.
class CircularCooling {
 public:
  static double step_cost(int sample_size, int dims) {
    return 60 + 8.0 * sample_size * distance_cost(dims);
  }

  static double iterations(const Points& points, int sample_size, double effort) {
    constexpr double kBudget = 3e9;
    constexpr double kAmpleStepsPerPair = 100;
    const double ample = kAmpleStepsPerPair * points.size * points.size;
    return std::floor(effort * std::min(ample, kBudget / step_cost(sample_size, points.dims)));
  }

  // Starts from the mean size of a random swap's effect.
  CircularCooling(CircularArrangement& arrangement, double iterations, Random random)
      : thermostat_(calibrate(arrangement, iterations, random)) {}

  double current() const { return temperature_; }

  void step(double progress, bool uphill) {
    constexpr int kStepsPerReading = 256;
    uphill_ += uphill ? 1 : 0;
    if (++steps_ < kStepsPerReading) return;
    thermostat_.observe(progress, steps_, uphill_);
    temperature_ = thermostat_.temperature(progress);
    steps_ = uphill_ = 0;
  }

 private:
  static Thermostat calibrate(CircularArrangement& arrangement, double iterations, Random& random) {
    constexpr int kProbes = 64;
    double effect = 0;
    for (int probe = 0; probe < kProbes; ++probe) {
      effect += std::abs(arrangement.propose(random).rise) / kProbes;
    }
    // Short runs cannot afford much heat: each unit should move uphill a few times.
    const double rate = std::min(0.01, 20.0 * count_of(arrangement.units()) / iterations);
    return {0.01 * effect, effect, {rate, rate / 6}};
  }

  Thermostat thermostat_;
  double temperature_ = 0;
  int steps_ = 0;
  int uphill_ = 0;
};

}  // namespace dbdtc

#endif

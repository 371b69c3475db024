#ifndef DBDTC_FIELD_ORDER_H
#define DBDTC_FIELD_ORDER_H

// Puts a sample on a circle of which every arc resembles the whole. From a random start, the first
// j sites are then a balanced sample with j / m of each probability, whatever the circle.

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "dbdtc/base/execution.h"
#include "dbdtc/base/random.h"
#include "dbdtc/search/cells.h"

namespace dbdtc {

// Takes turns between the two halves of a run of cells, and within each half in the same way.
inline std::vector<int> interleaved(const std::vector<int>& units, int first, int last,
                                    Random& random) {
  if (last - first == 1) return {units[first]};
  const int middle = CellCutter::middle(first, last);
  const std::vector<int> low = interleaved(units, first, middle, random);
  const std::vector<int> high = interleaved(units, middle, last, random);
  std::vector<int> both;
  for (int i = 0; i < count_of(high); ++i) {
    both.push_back(high[i]);
    if (i < count_of(low)) both.push_back(low[i]);
  }
  std::rotate(both.begin(), both.begin() + random.below(count_of(both)), both.end());
  return both;
}

// Anneals a circle so that sites at a short lag are far apart.
class CircleAnnealer {
 public:
  // Its table has the square of this many entries. A larger sample keeps its interleaved order.
  static constexpr int kLargest = 2048;

  CircleAnnealer(const Points& points, std::vector<int> circle)
      : size_(count_of(circle)),
        stride_(round_up(size_, kLanes)),
        circle_(std::move(circle)),
        gaps_(offset(size_, stride_)),
        weights_(size_ + stride_) {
    measure(points);
    weigh_lags();
  }

  std::vector<int> run(double proposals, Random& random, const Monitor& monitor) {
    constexpr int kStages = 50;
    constexpr double kFirstHeat = 0.15;
    const double typical = typical_change(random);
    for (int stage = 1; stage <= kStages; ++stage) {
      monitor.check();
      const double left = 1 - 1.0 * stage / kStages;
      const double temperature = kFirstHeat * typical * left * left;
      for (int step = 0; step < proposals / kStages; ++step) {
        const auto [first, second] = random_pair(random);
        if (gain(first, second) > -temperature * random.uniform()) exchange(first, second);
      }
    }
    return circle_;
  }

 private:
  static constexpr int kLanes = 8;

  // Squared distances are largest within an arc whose mean is right, so they balance the means.
  void measure(const Points& points) {
    constexpr double kForMeans = 0.25;
    double sum = 0;
    for (const int unit : circle_) {
      for (const int other : circle_) sum += points.distance(unit, other);
    }
    const double scale = sum > 0 ? 1.0 * size_ * size_ / sum : 0;
    for (int row = 0; row < size_; ++row) {
      for (int column = 0; column < size_; ++column) {
        const double gap = scale * points.distance(circle_[row], circle_[column]);
        gaps_[offset(row, stride_) + column] = static_cast<float>(gap + kForMeans * gap * gap);
      }
    }
  }

  // An arc of j sites has j - lag pairs at a lag, and its energy divides their sum by j^2. Each
  // length counts by 1 / j, over the energy that it can reach, which is about j^-1.25.
  void weigh_lags() {
    std::vector<double> by_lag(size_ + 1);
    for (int length = 2; length <= size_; ++length) {
      const double weight = 1 / (length * std::sqrt(length * std::sqrt(1.0 * length)));
      for (int lag = 1; lag < length; ++lag) by_lag[lag] += weight * (length - lag);
    }
    for (int i = 0; i < count_of(weights_); ++i) {
      const int lag = i % size_;
      weights_[i] = lag == 0 ? 0 : static_cast<float>(by_lag[lag] + by_lag[size_ - lag]);
    }
  }

  std::pair<int, int> random_pair(Random& random) const {
    const int first = random.below(size_);
    return {first, (first + 1 + random.below(size_ - 1)) % size_};
  }

  double typical_change(Random& random) const {
    constexpr int kProbes = 200;
    double sum = 0;
    for (int probe = 0; probe < kProbes; ++probe) {
      const auto [first, second] = random_pair(random);
      sum += std::abs(gain(first, second));
    }
    return sum / kProbes;
  }

  // What the weighted sum of gaps would rise by. The lanes add in the same order on any machine.
  double gain(int first, int second) const {
    const float* first_gaps = &gaps_[offset(first, stride_)];
    const float* second_gaps = &gaps_[offset(second, stride_)];
    const float* first_weights = &weights_[size_ - first];
    const float* second_weights = &weights_[size_ - second];
    float sums[kLanes] = {};
    for (int at = 0; at < stride_; at += kLanes) {
#pragma GCC unroll 8
      for (int lane = 0; lane < kLanes; ++lane) {
        const int i = at + lane;
        sums[lane] += (first_weights[i] - second_weights[i]) * (second_gaps[i] - first_gaps[i]);
      }
    }
    return std::accumulate(sums, sums + kLanes, 0.0) +
           2.0 * first_weights[second] * first_gaps[second];
  }

  void exchange(int first, int second) {
    std::swap(circle_[first], circle_[second]);
    std::swap_ranges(&gaps_[offset(first, stride_)], &gaps_[offset(first, stride_)] + size_,
                     &gaps_[offset(second, stride_)]);
    for (int row = 0; row < size_; ++row) {
      std::swap(gaps_[offset(row, stride_) + first], gaps_[offset(row, stride_) + second]);
    }
  }

  int size_;
  int stride_;
  std::vector<int> circle_;
  std::vector<float> gaps_;     // between places on the circle
  std::vector<float> weights_;  // by lag, twice round
};

// The units of `points` in the order in which to visit them. `share` is their part of a sample,
// whose strata share one budget.
inline std::vector<int> field_order(const Points& points, double share, Random random,
                                    const Monitor& monitor) {
  constexpr double kProposalsPerSite = 6000;
  constexpr double kBudget = 8e8;
  const int size = points.size;
  std::vector<int> circle =
      interleaved(CellCutter::cut(points, sequence(size), size, monitor).units, 0, size, random);
  if (size > 3 && size <= CircleAnnealer::kLargest) {
    const double proposals = std::min(kProposalsPerSite * size, share * kBudget / (size + 100));
    circle = CircleAnnealer(points, std::move(circle)).run(proposals, random, monitor);
  }
  std::rotate(circle.begin(), circle.begin() + random.below(size), circle.end());
  return circle;
}

}  // namespace dbdtc

#endif

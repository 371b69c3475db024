#ifndef DBDTC_CONFIGURATION_H
#define DBDTC_CONFIGURATION_H

#include <algorithm>
#include <numeric>
#include <vector>

#include "dbdtc/base/points.h"
#include "dbdtc/base/random.h"

namespace dbdtc {

// Where strata share a configuration, each has the same run of slots in every sample.
struct Strata {
  std::vector<int> starts;      // ends with the sample size
  std::vector<double> weights;  // what one of a stratum's units stands for

  int size() const { return count_of(weights); }
};

// M samples of n distinct units each, stored sample after sample. Units count from 0.
struct Configuration {
  int sample_size;
  int samples;
  std::vector<int> units;
  Strata strata{{0, sample_size}, {1}};

  // Each slot's share of a sample's weight.
  std::vector<double> slot_weights() const {
    std::vector<double> weights;
    for (int stratum = 0; stratum < strata.size(); ++stratum) {
      weights.resize(strata.starts[stratum + 1], strata.weights[stratum]);
    }
    const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
    for (double& weight : weights) weight /= total;
    return weights;
  }

  // One stratum's slots of every sample.
  Configuration stratum(int which) const {
    const int size = strata.starts[which + 1] - strata.starts[which];
    Configuration part{size, samples, std::vector<int>(offset(samples, size))};
    for (int index = 0; index < samples; ++index) {
      std::copy_n(sample(index) + strata.starts[which], size, part.sample(index));
    }
    return part;
  }

  // The same strata with `count` samples, each as change(its part, its number) gives it.
  template <class Change>
  Configuration by_stratum(int count, Change change) const {
    Configuration result{sample_size, count, std::vector<int>(offset(count, sample_size)), strata};
    for (int which = 0; which < strata.size(); ++which) {
      const Configuration part = change(stratum(which), which);
      for (int index = 0; index < count; ++index) {
        std::copy_n(part.sample(index), part.sample_size,
                    result.sample(index) + strata.starts[which]);
      }
    }
    return result;
  }

  int* sample(int index) { return units.data() + offset(index, sample_size); }
  const int* sample(int index) const { return units.data() + offset(index, sample_size); }

  std::vector<int> unit_counts(int population_size) const {
    std::vector<int> counts(population_size);
    for (const int unit : units) ++counts[unit];
    return counts;
  }
};

inline std::vector<int> units_in_use(const std::vector<int>& counts) {
  std::vector<int> units;
  for (int unit = 0; unit < count_of(counts); ++unit) {
    if (counts[unit] > 0) units.push_back(unit);
  }
  return units;
}

// Deals the copies of each unit in `order` to consecutive samples, round and round. The counts sum
// to n M and none exceeds M, so every sample gets n distinct units.
inline Configuration deal(const std::vector<int>& order, const std::vector<int>& counts,
                          int sample_size, int samples) {
  Configuration dealt{sample_size, samples, std::vector<int>(offset(samples, sample_size))};
  int sample = 0;
  int slot = 0;
  for (const int unit : order) {
    for (int copy = 0; copy < counts[unit]; ++copy) {
      dealt.sample(sample)[slot] = unit;
      if (++sample == samples) {
        sample = 0;
        ++slot;
      }
    }
  }
  return dealt;
}

// The paper's cyclic construction on a random permutation of the units.
inline Configuration cyclic_start(const std::vector<int>& counts, int sample_size, int samples,
                                  Random random) {
  std::vector<int> order = units_in_use(counts);
  random.shuffle(order.data(), count_of(order));
  return deal(order, counts, sample_size, samples);
}

}  // namespace dbdtc

#endif

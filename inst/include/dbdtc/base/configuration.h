#ifndef DBDTC_CONFIGURATION_H
#define DBDTC_CONFIGURATION_H

#include <vector>

#include "dbdtc/base/points.h"
#include "dbdtc/base/random.h"

namespace dbdtc {

// M samples of n distinct units each, stored sample after sample. Units count from 0.
struct Configuration {
  int sample_size;
  int samples;
  std::vector<int> units;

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

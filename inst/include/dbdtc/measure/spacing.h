#ifndef DBDTC_SPACING_H
#define DBDTC_SPACING_H

#include <algorithm>
#include <limits>
#include <vector>

#include "dbdtc/base/configuration.h"
#include "dbdtc/search/neighbours.h"

namespace dbdtc {

// The least `distance` that a sample's units should keep on the `map`, or 0.
struct Spacing {
  Points map{};
  double distance = 0;

  bool applies() const { return distance > 0; }
};

struct ClosestPair {
  double distance = std::numeric_limits<double>::infinity();
  int first = 0;
  int second = 0;
};

// The closest pair on the map in each sample.
inline std::vector<ClosestPair> closest_pairs(const Points& map, const Configuration& configuration,
                                              const Context& context) {
  std::vector<ClosestPair> pairs(configuration.samples);
  parallel_for(context, configuration.samples, 300.0 * configuration.sample_size, [&](int index) {
    const std::vector<int> units(configuration.sample(index), configuration.sample(index + 1));
    ClosestPair& closest = pairs[index];
    for_each_neighbourhood(map, units, units, 2, context.monitor,
                           [&](int i, const std::vector<int>& members) {
                             for (const int j : members) {
                               const double distance = map.distance(units[i], units[j]);
                               if (j != i && distance < closest.distance)
                                 closest = {distance, units[i], units[j]};
                             }
                           });
  });
  return pairs;
}

inline std::ptrdiff_t broken_samples(const Spacing& spacing, const Configuration& configuration,
                                     const Context& context) {
  if (!spacing.applies()) return 0;
  const std::vector<ClosestPair> pairs = closest_pairs(spacing.map, configuration, context);
  return std::count_if(pairs.begin(), pairs.end(),
                       [&](const ClosestPair& pair) { return pair.distance < spacing.distance; });
}

}  // namespace dbdtc

#endif

#ifndef DBDTC_AREA_DISTANCES_H
#define DBDTC_AREA_DISTANCES_H

// What kriging with a linear variogram needs to know of an area: the weighted sums of its units'
// distances to each site, and to each other.

#include <algorithm>
#include <numeric>
#include <vector>

#include "dbdtc/base/execution.h"
#include "dbdtc/kernel/cloud.h"

namespace dbdtc {

struct Area {
  std::vector<int> units;
  std::vector<double> weights;
  // The sum over pairs is exact for up to twice this many units, and else rests on this many.
  int reference_size = 0;
};

struct AreaDistances {
  std::vector<double> to_sites;
  double within = 0;
};

// A systematic sample of the area's units, in proportion to their weights.
inline std::vector<int> reference_units(const Area& area, double total) {
  std::vector<int> chosen;
  chosen.reserve(area.reference_size);
  double passed = 0;
  for (int at = 0; at < count_of(area.units); ++at) {
    passed += area.weights[at] / total * area.reference_size;
    while (count_of(chosen) + 0.5 < passed) chosen.push_back(area.units[at]);
  }
  return chosen;
}

// With reference units S, E|X - X'| is 2 E|X - S| - E|S - S'| but for the energy distance of S.
// Leaving out the pairs of a unit with itself allows for that energy.
inline double pair_distances(const Points& points, const Area& area, const Cloud& cloud,
                             const Context& context) {
  if (cloud.size() <= 2 * area.reference_size) return cloud.mean_inner_distance(context);
  const double total = std::accumulate(area.weights.begin(), area.weights.end(), 0.0);
  const std::vector<int> chosen = reference_units(area, total);
  const Cloud reference(points, chosen.data(), count_of(chosen));
  const double size = reference.size();
  return total * (2 * cloud.mean_distance(reference, context) -
                  total * reference.mean_inner_distance(context) * size / (size - 1));
}

inline double area_distances_cost(const Points& points, const std::vector<Area>& areas, int sites) {
  double distances = 0;
  for (const Area& area : areas) {
    const int size = count_of(area.units);
    distances += 1.0 * size * (sites + std::min(size, area.reference_size));
  }
  return distances * distance_cost(points.dims);
}

inline std::vector<AreaDistances> area_distances(const Points& points,
                                                 const std::vector<Area>& areas,
                                                 const std::vector<int>& sites,
                                                 const Context& context) {
  const int count = count_of(areas);
  std::vector<AreaDistances> found(count);
  const double cost = area_distances_cost(points, areas, count_of(sites)) / std::max(count, 1);
  parallel_for(context, count, cost, [&](int index) {
    const Area& area = areas[index];
    const Cloud cloud(points, area.units.data(), count_of(area.units), area.weights.data());
    std::vector<double> site_row(points.dims);
    for (const int site : sites) {
      context.monitor.check();
      points.copy_row(site, site_row.data());
      found[index].to_sites.push_back(cloud.mean_distance(site_row.data(), context));
    }
    found[index].within = pair_distances(points, area, cloud, context);
  });
  return found;
}

}  // namespace dbdtc

#endif

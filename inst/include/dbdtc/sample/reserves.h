#ifndef DBDTC_RESERVES_H
#define DBDTC_RESERVES_H

#include <vector>

#include "dbdtc/search/kd_tree.h"

namespace dbdtc {

// Gives every site its nearest free candidate, then every site a second one, and so on, so that no
// site's late reserve takes another's first. Only units for which allows(site's position, unit)
// holds are taken. Returns them rank by rank, and stops short where there is none.
template <class Allows>
std::vector<int> assign_reserves(const Points& points, const std::vector<int>& sites,
                                 const std::vector<int>& candidates, int ranks, Allows allows,
                                 const Monitor& monitor) {
  KdTree tree(points, candidates, monitor);
  std::vector<int> reserves;
  std::vector<double> row(points.dims);
  for (int rank = 0; rank < ranks; ++rank) {
    for (int site = 0; site < count_of(sites); ++site) {
      monitor.check();
      points.copy_row(sites[site], row.data());
      const int chosen =
          tree.nearest_with(row.data(), [&](int item) { return allows(site, candidates[item]); });
      if (chosen < 0) return reserves;
      reserves.push_back(candidates[chosen]);
      tree.remove(chosen);
    }
  }
  return reserves;
}

}  // namespace dbdtc

#endif

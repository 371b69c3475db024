#ifndef DBDTC_RESERVES_H
#define DBDTC_RESERVES_H

#include <vector>

#include "dbdtc/search/kd_tree.h"

namespace dbdtc {

// Gives every site its nearest free candidate, then every site a second one, and so on, so that no
// site's late reserve takes another's first. Returns them rank by rank. There must be enough.
inline std::vector<int> assign_reserves(const Points& points, const std::vector<int>& sites,
                                        const std::vector<int>& candidates, int ranks,
                                        const Monitor& monitor) {
  KdTree tree(points, candidates, monitor);
  std::vector<int> reserves;
  std::vector<double> row(points.dims);
  for (int rank = 0; rank < ranks; ++rank) {
    for (const int site : sites) {
      monitor.check();
      points.copy_row(site, row.data());
      // Ties go to the lowest unit, so that the choice does not depend on the tree's layout.
      int chosen = count_of(candidates);
      for (const Nearest::Run& run : tree.search(row.data(), 1).runs()) {
        for (int copy = 0; copy < run.count; ++copy) {
          chosen = std::min(chosen, tree.item_at(run.slot + copy));
        }
      }
      reserves.push_back(candidates[chosen]);
      tree.remove(chosen);
    }
  }
  return reserves;
}

}  // namespace dbdtc

#endif

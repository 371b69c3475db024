#ifndef DBDTC_NEIGHBOURS_H
#define DBDTC_NEIGHBOURS_H

#include <algorithm>
#include <vector>

#include "dbdtc/search/kd_tree.h"

namespace dbdtc {

// Calls use(i, members) for each of `centres`. The members are the positions in `candidates` of the
// `count` nearest to centre i, with all ties.
template <class Use>
void for_each_neighbourhood(const Points& points, const std::vector<int>& centres,
                            const std::vector<int>& candidates, int count, const Monitor& monitor,
                            Use use) {
  KdTree tree(points, candidates, monitor);
  const int wanted = std::min(count, count_of(candidates));
  std::vector<int> members;
  std::vector<double> row(points.dims);
  for (int i = 0; i < count_of(centres); ++i) {
    monitor.check();
    members.clear();
    points.copy_row(centres[i], row.data());
    for (const Nearest::Run& run : tree.search(row.data(), wanted).runs()) {
      for (int copy = 0; copy < run.count; ++copy) members.push_back(tree.item_at(run.slot + copy));
    }
    use(i, members);
  }
}

}  // namespace dbdtc

#endif

#ifndef DBDTC_LOCAL_MEAN_H
#define DBDTC_LOCAL_MEAN_H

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

// The local mean variance for each column of `expanded`, which holds y / prob for every unit.
inline std::vector<double> local_mean_variance(const Points& points, const std::vector<int>& sample,
                                               const Points& expanded, int neighbours,
                                               const Monitor& monitor) {
  std::vector<double> variance(expanded.dims);
  for_each_neighbourhood(
      points, sample, sample, neighbours + 1, monitor, [&](int i, const std::vector<int>& members) {
        const double size = count_of(members);
        for (int column = 0; column < expanded.dims; ++column) {
          double gap = 0;
          for (const int member : members) {
            gap += (expanded.at(sample[i], column) - expanded.at(sample[member], column)) / size;
          }
          variance[column] += size / (size - 1) * gap * gap;
        }
      });
  return variance;
}

}  // namespace dbdtc

#endif

#ifndef DBDTC_LOCAL_MEAN_H
#define DBDTC_LOCAL_MEAN_H

#include <algorithm>
#include <vector>

#include "kd_tree.h"

namespace dbdtc {

// Calls use(i, members) for each of `sample`, which has two or more units. The members are the
// positions in `sample` of unit i and of its k nearest neighbours, with all ties.
template <class Use>
void for_each_neighbourhood(const Points& points, const std::vector<int>& sample, int neighbours,
                            const Monitor& monitor, Use use) {
  KdTree tree(points, sample, monitor);
  const int wanted = 1 + std::min(neighbours, count_of(sample) - 1);
  std::vector<int> members;
  for (int i = 0; i < count_of(sample); ++i) {
    monitor.check();
    members.clear();
    for (const Nearest::Run& run : tree.search(tree.location(i), wanted).runs()) {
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
      points, sample, neighbours, monitor, [&](int i, const std::vector<int>& members) {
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

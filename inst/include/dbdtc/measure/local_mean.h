#ifndef DBDTC_LOCAL_MEAN_H
#define DBDTC_LOCAL_MEAN_H

#include <vector>

#include "dbdtc/search/neighbours.h"

namespace dbdtc {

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

#ifndef DBDTC_PANELS_H
#define DBDTC_PANELS_H

// Deals a sample into panels: the sample is the population, and its panels are the configuration.

#include <algorithm>
#include <vector>

#include "dbdtc/anneal/optimise.h"

namespace dbdtc {

// `units` holds the panels one after another, each with the slots of `strata`, and is rearranged.
inline void deal_panels(const Points& points, int* units, int panels, const Strata& strata,
                        const Settings& settings, const Random& random, const Context& context) {
  const int size = strata.starts.back();
  const int count = size * panels;
  const std::vector<int> given(units, units + count);
  std::vector<double> values(offset(points.dims, count));
  for (int dim = 0; dim < points.dims; ++dim) {
    for (int i = 0; i < count; ++i) values[offset(dim, count) + i] = points.at(given[i], dim);
  }
  const Configuration start{size, panels, sequence(count), strata};
  const std::vector<double> slot_weights = start.slot_weights();
  std::vector<double> weights(count);
  for (int i = 0; i < count; ++i) weights[i] = slot_weights[i % size];

  const Population sample{{values.data(), count, points.dims, points.coded, points.caps},
                          weights.data()};
  const Optimised dealt = Optimiser(sample, start, settings).run(random, context);
  std::transform(dealt.configuration.units.begin(), dealt.configuration.units.end(), units,
                 [&](int position) { return given[position]; });
}

}  // namespace dbdtc

#endif

#ifndef DBDTC_PANELS_H
#define DBDTC_PANELS_H

// Deals a sample into panels: the sample is the population, and its panels are the configuration.

#include <algorithm>
#include <utility>
#include <vector>

#include "dbdtc/anneal/optimise.h"

namespace dbdtc {

// `units` holds the panels one after another, each with the slots of `strata`, and is rearranged.
// Those for which `is_kept` is not 0 stay in their panels. It is null if there are none.
inline void deal_panels(const Points& points, int* units, const int* is_kept, int panels,
                        const Strata& strata, Settings settings, const Random& random,
                        const Context& context) {
  const int size = strata.starts.back();
  const int count = size * panels;
  const std::vector<int> given(units, units + count);
  const PointsCopy own(points, given);
  if (is_kept != nullptr) {
    std::vector<int> kept;
    std::vector<Homes::Home> homes;
    for (int i = 0; i < count; ++i) {
      if (is_kept[i] == 0) continue;
      kept.push_back(i);
      homes.push_back({i / size, 0});
    }
    settings.homes = {count, kept, homes, 1, true};
    settings.random_start = false;
  }
  const Configuration start{size, panels, sequence(count), strata};
  const std::vector<double> slot_weights = start.slot_weights();
  std::vector<double> weights(count);
  for (int i = 0; i < count; ++i) weights[i] = slot_weights[i % size];

  const Population sample{own.points(), weights.data()};
  const Optimised dealt = Optimiser(sample, start, std::move(settings)).run(random, context);
  std::transform(dealt.configuration.units.begin(), dealt.configuration.units.end(), units,
                 [&](int position) { return given[position]; });
}

}  // namespace dbdtc

#endif

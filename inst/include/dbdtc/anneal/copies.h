#ifndef DBDTC_COPIES_H
#define DBDTC_COPIES_H

// Where each unit is in many samples, a budget that is spread over all of them anneals none well.
// It is better spent on about N / n samples that hold each unit about once. Copies of those then
// need few changes to give every unit its count.

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "dbdtc/base/configuration.h"
#include "dbdtc/sample/compress.h"
#include "dbdtc/search/kd_tree.h"

namespace dbdtc {

// How many originals there would be, or 0 if their copies would need too many changes.
inline int originals_for(const Points& points, const Configuration& start) {
  constexpr double kMostChanges = 0.05;
  const std::vector<int> counts = start.unit_counts(points.size);
  const std::vector<int> used = units_in_use(counts);
  const int originals = static_cast<int>(std::lround(1.0 * count_of(used) / start.sample_size));
  if (originals < 2 || 2 * originals > start.samples) return 0;
  // The slots of a sample that must change, on average, once the units' shares are rounded.
  double changes = 0;
  for (const int unit : used) {
    const double rest = std::fmod(1.0 * counts[unit] * originals / start.samples, 1);
    changes += rest * (1 - rest) / originals;
  }
  return changes <= kMostChanges * start.sample_size ? originals : 0;
}

// `count` samples in which each unit has about its share of `start`, which has one stratum.
inline Configuration draw_originals(const Points& points, const Configuration& start, int count,
                                    const Random& random, const Context& context) {
  const std::vector<int> counts = start.unit_counts(points.size);
  const auto share = [&](int unit) { return 1.0 * counts[unit] * count / start.samples; };
  return cyclic_start(round_counts(points, share, random.stream(0), context), start.sample_size,
                      count, random.stream(1));
}

// Copies the originals until there are as many samples as in `start`, and gives each unit the count
// that it has there: a surplus copy makes way for the nearest unit that is short of one. Returns
// nothing if the samples with a surplus hold all of those already.
inline std::optional<Configuration> copy_out(const Points& points, const Configuration& originals,
                                             const Configuration& start, Random random,
                                             const Monitor& monitor) {
  const int size = start.sample_size;
  Configuration copies = start;
  for (int index = 0; index < start.samples; ++index) {
    std::copy_n(originals.sample(index % originals.samples), size, copies.sample(index));
  }
  std::vector<int> lacking = start.unit_counts(points.size);
  for (const int unit : copies.units) --lacking[unit];
  const std::vector<int> short_units = units_in_use(lacking);
  KdTree tree(points, short_units, monitor);
  std::vector<int> slots = sequence(count_of(copies.units));
  random.shuffle(slots.data(), count_of(slots));
  std::vector<double> row(points.dims);

  for (const int slot : slots) {
    int& unit = copies.units[slot];
    if (lacking[unit] >= 0) continue;
    monitor.check();
    const int* sample = copies.sample(slot / size);
    points.copy_row(unit, row.data());
    const int item = tree.nearest_with(row.data(), [&](int candidate) {
      return std::find(sample, sample + size, short_units[candidate]) == sample + size;
    });
    if (item < 0) continue;
    ++lacking[unit];
    unit = short_units[item];
    if (--lacking[unit] == 0) tree.remove(item);
  }
  if (tree.size() > 0) return std::nullopt;
  return copies;
}

}  // namespace dbdtc

#endif

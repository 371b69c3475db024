#ifndef DBDTC_KERNEL_TYPES_H
#define DBDTC_KERNEL_TYPES_H

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <new>
#include <utility>
#include <vector>

#include "dbdtc/base/execution.h"
#include "dbdtc/base/points.h"
#include "dbdtc/base/random.h"

namespace dbdtc {

constexpr int kWidestLanes = 16;    // floats in the widest vector, and in a cache line
constexpr int kNarrowestLanes = 4;  // floats in the portable vector
constexpr int kDoubleLanes = 8;     // partial sums of a double-precision reduction, on every path
constexpr int kRowBlock = 4;        // rows of a distance table computed together
constexpr int kTolerances = 1024;

template <class T>
struct CacheLineAllocator {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{64};
  // A core reads ahead of where it works, and must not run into another core's memory.
  static constexpr std::size_t kGap = 2048 + 64;

  CacheLineAllocator() = default;
  template <class U>
  explicit CacheLineAllocator(const CacheLineAllocator<U>& /*other*/) {}
  T* allocate(std::size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T) + kGap, kAlignment));
  }
  void deallocate(T* memory, std::size_t /*count*/) { ::operator delete(memory, kAlignment); }
  bool operator==(const CacheLineAllocator& /*other*/) const { return true; }
  bool operator!=(const CacheLineAllocator& /*other*/) const { return false; }
};

template <class T>
using AlignedVector = std::vector<T, CacheLineAllocator<T>>;

// The sweep annealer truncates each distance to a whole number of ticks. Sums of ticks are exact
// in any order, so they never drift and every vector width gives the same design. Sums wrap around
// 2^32; only differences are read, and the scale keeps those within kTickRange * 2.
using Ticks = std::uint32_t;
constexpr double kTickRange = 0.99 * (1 << 28);
constexpr std::int32_t kLikingStep = 1 << 26;
constexpr std::int32_t kClosedPull = -(1 << 30);  // below the pull of every open slot

// One sample as the kernels see it. Each array has Workspace::stride entries.
struct SampleView {
  float* coordinates;  // Metric::rows() of them
  Ticks* own;          // each unit's summed distance to this sample
  int* units;
  int group;  // see Ties
};

// How much each unit likes to be in the samples of each group: 1, 0 or -1. No swap lowers the sum
// of the likings, and each step up earns more than any distance. A pinned unit never moves.
struct Ties {
  static constexpr std::int8_t kPinned = -2;

  int units = 0;
  std::vector<int> groups;           // of each sample; empty without ties
  std::vector<std::int8_t> likings;  // group by group
  // The panel that a unit must be in, in a group that it likes, or else 0. Empty without panels.
  std::vector<int> panels;

  bool apply() const { return !groups.empty(); }
  std::size_t at(int group, int unit) const { return offset(group, units) + unit; }

  int rise(int unit, int from, int to) const {
    return likings[at(to, unit)] - likings[at(from, unit)];
  }

  // A unit may bring its panel into a sample only if the one that leaves frees a place in it.
  bool fits(int group, int leaving, int arriving) const {
    return panels.empty() || panels[at(group, arriving)] == 0 ||
           panels[at(group, arriving)] == panels[at(group, leaving)];
  }
};

// What the rows of a sample's coordinates mean. The `numeric` variables come first, and a plain
// metric has no more. Otherwise the coded variables, a weight and the `map` axes follow, and a
// pair's distance is multiplied by both weights. It also earns a bonus for being apart on the map:
// all of it from the square `reach` on, and up to half of it before.
struct Metric {
  int numeric = 0;
  bool is_plain = true;
  std::vector<float> squared_caps;
  int map = 0;
  float reach = 0;
  // For each slot, the run of slots that it may swap with.
  std::vector<std::pair<int, int>> partners;

  int weight_row() const { return numeric + count_of(squared_caps); }
  int rows() const { return is_plain ? numeric : weight_row() + 1 + map; }
};

// One thread's scratch memory for pair visits.
struct alignas(64) Workspace {
  // Past this many entries the cross distances are computed twice instead of kept.
  static constexpr std::size_t kLargestTable = 1 << 20;

  Workspace(int sample_size, const Metric& how, int markable_units, const Monitor& watcher)
      : size(sample_size),
        stride(round_up(sample_size, kWidestLanes)),
        metric(how),
        keeps_table(offset(size, stride) <= kLargestTable),
        table(offset(keeps_table ? size : kRowBlock, stride)),
        turned(stride),
        filled_rows(offset(metric.rows() * kRowBlock, kNarrowestLanes)),
        live(stride),
        first_open(stride),
        second_open(stride),
        first_pull(stride),
        second_pull(stride),
        tolerances(kTolerances),
        marks(markable_units),
        monitor(&watcher) {
    std::fill_n(live.begin(), size, ~Ticks{0});
    first_open = live;
  }

  int size;
  int stride;
  Metric metric;
  float bonus = 0;  // ticks
  bool keeps_table;
  AlignedVector<Ticks> table;
  AlignedVector<Ticks> turned;  // one column of it
  AlignedVector<float> filled_rows;
  // Masks, all ones or zero: not padding; free to move.
  AlignedVector<Ticks> live, first_open, second_open;
  // A unit's summed distance to the other sample less that to its own.
  AlignedVector<Ticks> first_pull, second_pull;
  // The losses that offers may accept, read from a random place on.
  AlignedVector<Ticks> tolerances;
  // Twice the distance up to which a swap is not offered.
  Ticks trivial = 0;
  // Finds the units that two samples share. Empty when no unit appears twice.
  std::vector<std::uint8_t> marks;
  const Ties* ties = nullptr;
  const Monitor* monitor;
};

// What visits did, summed.
struct Tally {
  double gain = 0;  // ticks
  std::int64_t visits = 0;
  std::int64_t uphill = 0;
  std::int64_t held = 0;  // offers to units that their ties held
};

// The losses that are accepted at temperature 1, shuffled: 1 plus an exponential tail. That
// reaches an energy sooner than the Metropolis rule, which is all tail.
inline const std::array<float, kTolerances>& unit_tolerances() {
  static const auto quantiles = [] {
    std::vector<int> ranks = sequence(kTolerances);
    Random(0).shuffle(ranks.data(), kTolerances);
    std::array<float, kTolerances> values{};
    for (int i = 0; i < kTolerances; ++i) {
      values[i] = static_cast<float>(1 - 0.7 * std::log((ranks[i] + 0.5) / kTolerances));
    }
    return values;
  }();
  return quantiles;
}

// Weighted points, variable by variable. Readable, with weight 0, up to a multiple of kDoubleLanes.
struct WeightedBlock {
  const double* coordinates;
  const double* weights;
  int count;
  int stride;
  int dims;
  int numeric;  // see Points
  const double* caps;
};

// The inner loops, compiled once per instruction set. All sets return identical results.
struct Kernels {
  const char* name;
  // Fills sample.own.
  void (*sum_own)(const SampleView& sample, Workspace& space);
  // Sets space.tolerances and space.trivial. The temperature is at most kTickRange / 8.
  void (*set_temperature)(float temperature, Workspace& space);
  // Offers each unit of `first` a swap with `second`, and accepts a tolerated loss.
  void (*visit)(const SampleView& first, const SampleView& second, Random& random, Workspace& space,
                Tally& tally);
  // The weighted sum of the distances from `point` to the block.
  double (*distance_sum)(const double* point, const WeightedBlock& block);
  // A band is the block's first kDoubleLanes points. For each pair with a point in the band, adds
  // to the total of either point their distance times the other's weight.
  void (*add_band)(const WeightedBlock& block, double* totals);
};

}  // namespace dbdtc

#endif

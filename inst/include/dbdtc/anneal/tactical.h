#ifndef DBDTC_TACTICAL_H
#define DBDTC_TACTICAL_H

#include <algorithm>
#include <utility>
#include <vector>

#include "dbdtc/anneal/swap_chain.h"
#include "dbdtc/base/configuration.h"
#include "dbdtc/kernel/cloud.h"

namespace dbdtc {

// A configuration of two or more samples as an arrangement for run_swap_chain().
class TacticalArrangement {
 public:
  TacticalArrangement(const Points& points, Configuration start, const Context& context)
      : points_(points), context_(context), configuration_(std::move(start)), row_(points.dims) {
    for (int index = 0; index < configuration_.samples; ++index) {
      context.monitor.check();
      clouds_.emplace_back(points, configuration_.sample(index), configuration_.sample_size);
    }
  }

  const std::vector<int>& units() const { return configuration_.units; }

  Configuration expand(const std::vector<int>& units) const {
    return {configuration_.sample_size, configuration_.samples, units};
  }

  Swap propose(Random& random) {
    const int size = configuration_.sample_size;
    const int samples = configuration_.samples;
    const int a = random.below(samples);
    const int b = (a + 1 + random.below(samples - 1)) % samples;
    Swap swap{};
    swap.first = offset(a, size) + random.below(size);
    swap.second = offset(b, size) + random.below(size);
    const int u = units()[swap.first];
    const int v = units()[swap.second];
    swap.admissible = !holds(b, u) && !holds(a, v);
    if (!swap.admissible) return swap;
    const double gain = pull(u, a, b) + pull(v, b, a) - 2 * points_.distance(u, v) / size;
    swap.rise = -2 * gain / size / samples;
    return swap;
  }

  void apply(const Swap& swap) {
    const std::size_t size = configuration_.sample_size;
    std::swap(configuration_.units[swap.first], configuration_.units[swap.second]);
    for (const std::size_t at : {swap.first, swap.second}) {
      clouds_[at / size].put(static_cast<int>(at % size), points_, units()[at]);
    }
  }

 private:
  bool holds(int index, int unit) const {
    const int* sample = configuration_.sample(index);
    return std::find(sample, sample + configuration_.sample_size, unit) !=
           sample + configuration_.sample_size;
  }

  double pull(int unit, int own, int other) {
    points_.copy_row(unit, row_.data());
    return clouds_[other].mean_distance(row_.data(), context_) -
           clouds_[own].mean_distance(row_.data(), context_);
  }

  Points points_;
  const Context& context_;
  Configuration configuration_;
  std::vector<Cloud> clouds_;
  std::vector<double> row_;
};

}  // namespace dbdtc

#endif

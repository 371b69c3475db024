#ifndef DBDTC_ENERGY_ESTIMATE_H
#define DBDTC_ENERGY_ESTIMATE_H

// Energy without N^2 distances. If R and R' are independent random sets that each represent the
// population without bias, then, with D the mean distance between two sets,
//   D(s, R) + D(s, R') - D(R, R') - D(s, s)
// is unbiased for the energy distance of the sample s. Well-spread sets make it precise.

#include <algorithm>
#include <cmath>
#include <vector>

#include "dbdtc/base/random.h"
#include "dbdtc/measure/energy.h"
#include "dbdtc/search/partition.h"

namespace dbdtc {

// Draws reference sets: one unit from each of `size` equally probable runs of a spatial order.
class ReferenceSampler {
 public:
  ReferenceSampler(const Population& population, int size, const Context& context)
      : points_(population.points), size_(size), order_(sequence(points_.size)) {
    // Runs straddle cells, which costs less the smaller those are.
    const int depth = std::min(depth_for(4.0 * size), std::ilogb(points_.size));
    const Partition partition(points_, order_, depth, context.monitor);
    order_ = gather(partition.cells_of(order_, context), 0, 1 << depth).units;
    cumulative_.reserve(order_.size());
    double sum = 0;
    for (const int unit : order_) cumulative_.push_back(sum += population.prob[unit]);
  }

  Cloud draw(Random& random) const {
    std::vector<int> units(size_);
    for (int run = 0; run < size_; ++run) {
      units[run] = order_[passing((run + random.uniform()) / size_)];
    }
    return {points_, units.data(), size_};
  }

 private:
  // Where the cumulative probability passes a share of its total. The search widens from where
  // equal probabilities would put that, since every step of it misses the cache.
  std::ptrdiff_t passing(double share) const {
    const double position = share * cumulative_.back();
    const std::ptrdiff_t last = points_.size - 1;
    std::ptrdiff_t low = std::min(static_cast<std::ptrdiff_t>(share * points_.size), last);
    std::ptrdiff_t high = low;
    for (std::ptrdiff_t step = 1; low > 0 && cumulative_[low - 1] > position; step *= 4) {
      low = std::max<std::ptrdiff_t>(low - step, 0);
    }
    for (std::ptrdiff_t step = 1; high < last && cumulative_[high] <= position; step *= 4) {
      high = std::min(high + step, last);
    }
    const auto begin = cumulative_.begin();
    return std::upper_bound(begin + low, begin + high, position) - begin;
  }

  Points points_;
  int size_;
  std::vector<int> order_;
  std::vector<double> cumulative_;
};

struct DesignEnergy {
  double mean;
  double standard_error;  // 0 when exact
  double population_distance;
};

// Averages the estimator over random samples of the design, at about the cost `budget`.
inline DesignEnergy estimate_design_energy(const Population& population,
                                           const Configuration& configuration,
                                           const std::vector<double>& inner, double budget,
                                           const Random& random, const Context& context) {
  constexpr int kSmallestReference = 256;
  constexpr double kFewestReplicates = 4;
  constexpr double kMostReplicates = 2000;
  const int sample_size = configuration.sample_size;
  const int size = std::max(sample_size, kSmallestReference);
  const double cost = (2.0 * sample_size + size) * size * distance_cost(population.points.dims);
  const int replicates =
      static_cast<int>(std::clamp(budget / cost, kFewestReplicates, kMostReplicates));

  const ReferenceSampler sampler(population, size, context);
  const std::vector<double> weights = configuration.slot_weights();
  std::vector<double> energies(replicates);
  std::vector<double> distances(replicates);
  parallel_for(context, replicates, cost, [&](int replicate) {
    Random stream = random.stream(replicate);
    const int index = stream.below(configuration.samples);
    const Cloud sample(population.points, configuration.sample(index), sample_size, weights.data());
    const Cloud first = sampler.draw(stream);
    const Cloud second = sampler.draw(stream);
    distances[replicate] = first.mean_distance(second, context);
    energies[replicate] = sample.mean_distance(first, context) +
                          sample.mean_distance(second, context) - distances[replicate] -
                          inner[index];
  });
  return {mean_of(energies), spread_of(energies) / std::sqrt(replicates - 1), mean_of(distances)};
}

constexpr int kLargestExactPopulation = 50000;

// The potential of the units in `samples`: exact, or on a larger population estimated from one
// pair of large reference sets. The seed is fixed so that a measure is a function of its input.
inline Potential potential_for(const Population& population, const Configuration& samples,
                               const Context& context) {
  constexpr int kSmallestReference = 25000;
  const Points& points = population.points;
  if (points.size <= kLargestExactPopulation) return Potential::exact(population, context);

  const int size = std::max(kSmallestReference, 2 * samples.sample_size);
  const ReferenceSampler sampler(population, size, context);
  Random random(0);
  const Cloud first = sampler.draw(random);
  const Cloud second = sampler.draw(random);
  const double cost = size * distance_cost(points.dims);

  std::vector<double> between(size);
  parallel_for(context, size, cost, [&](int slot) {
    std::vector<double> row(points.dims);
    first.copy_row(slot, row.data());
    between[slot] = second.mean_distance(row.data(), context);
  });
  Potential potential{std::vector<double>(points.size), mean_of(between)};
  const std::vector<int> units = units_in_use(samples.unit_counts(points.size));
  parallel_for(context, count_of(units), 2 * cost, [&](int index) {
    std::vector<double> row(points.dims);
    points.copy_row(units[index], row.data());
    potential.of_unit[units[index]] =
        (first.mean_distance(row.data(), context) + second.mean_distance(row.data(), context)) / 2;
  });
  return potential;
}

// The energy distance of each sample to the population.
inline std::vector<double> sample_energies(const Population& population,
                                           const Configuration& samples, const Context& context) {
  const Potential potential = potential_for(population, samples, context);
  std::vector<double> energies =
      potential.energies(samples, inner_distances(population.points, samples, context));
  for (double& energy : energies) energy = std::max(0.0, energy);
  return energies;
}

}  // namespace dbdtc

#endif

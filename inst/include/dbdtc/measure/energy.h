#ifndef DBDTC_ENERGY_H
#define DBDTC_ENERGY_H

#include <cmath>
#include <numeric>
#include <vector>

#include "dbdtc/base/configuration.h"
#include "dbdtc/base/execution.h"
#include "dbdtc/kernel/cloud.h"

namespace dbdtc {

// The paper's Phi: each unit's mean distance to the population. It takes N^2 / 2 distances.
struct Potential {
  std::vector<double> of_unit;
  double mean = 0;

  static double cost(const Points& points) {
    return 0.5 * points.size * points.size * distance_cost(points.dims);
  }

  static Potential exact(const Population& population, const Context& context) {
    const int size = population.points.size;
    const double total_prob = population.total_prob();
    Cloud cloud(population.points, sequence(size).data(), size);
    for (int unit = 0; unit < size; ++unit) cloud.weight(unit) = population.prob[unit] / total_prob;

    // The number of partial sums follows from the size, so the thread count changes nothing.
    constexpr int kMostParts = 16;
    const double work = cost(population.points);
    const int count = Workload{1, kMostParts, work / kMostParts}.workers(kMostParts);
    std::vector<AlignedVector<double>> parts(count);
    parallel_for(context, count, work / count,
                 [&](int part) { parts[part] = cloud.partial_potentials(part, count, context); });

    Potential potential{std::vector<double>(size)};
    for (const AlignedVector<double>& totals : parts) {
      for (int unit = 0; unit < size; ++unit) potential.of_unit[unit] += totals[unit];
    }
    potential.mean = cloud.mean(potential.of_unit.data());
    return potential;
  }

  // The energy distance of each sample, given its mean inner distance.
  std::vector<double> energies(const Configuration& samples, std::vector<double> inner) const {
    const std::vector<double> weights = samples.slot_weights();
    for (int index = 0; index < samples.samples; ++index) {
      double sum = 0;
      for (int slot = 0; slot < samples.sample_size; ++slot) {
        sum += weights[slot] * of_unit[samples.sample(index)[slot]];
      }
      inner[index] = 2 * sum - inner[index] - mean;
    }
    return inner;
  }
};

inline double inner_distances_cost(const Points& points, const Configuration& configuration) {
  const double size = configuration.sample_size;
  return configuration.samples * size * (20 + 0.5 * size * distance_cost(points.dims));
}

// E|X - X'| within each sample.
inline std::vector<double> inner_distances(const Points& points, const Configuration& configuration,
                                           const Context& context) {
  std::vector<double> distances(configuration.samples);
  const double cost = inner_distances_cost(points, configuration) / configuration.samples;
  const std::vector<double> weights = configuration.slot_weights();
  parallel_for(context, configuration.samples, cost, [&](int index) {
    distances[index] =
        Cloud(points, configuration.sample(index), configuration.sample_size, weights.data())
            .mean_inner_distance(context);
  });
  return distances;
}

inline double mean_of(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / count_of(values);
}

// With the divisor count: the samples of a design are all there are.
inline double spread_of(const std::vector<double>& values) {
  const double mean = mean_of(values);
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  return std::sqrt(squares / count_of(values));
}

}  // namespace dbdtc

#endif

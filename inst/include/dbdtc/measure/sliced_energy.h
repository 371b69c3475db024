#ifndef DBDTC_SLICED_ENERGY_H
#define DBDTC_SLICED_ENERGY_H

// Energy in linear time. A distance is proportional to the mean length of its projection on a
// random direction. On a line the energy distance is twice the integral of the squared gap between
// the two distribution functions, which a grid with a random origin gives without bias.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <numeric>
#include <vector>

#include "dbdtc/base/random.h"
#include "dbdtc/measure/energy.h"

namespace dbdtc {

// The population along one random direction.
class Slice {
 public:
  Slice(const Population& population, Random random) : bins_(population.points.size) {
    const std::vector<double> along = projected(population.points, random);
    const auto [least, most] = std::minmax_element(along.begin(), along.end());
    width_ = (*most - *least) / (kBins - 2);
    const double origin = random.uniform();
    const double scale = width_ > 0 ? 1 / width_ : 0;
    for (int unit = 0; unit < count_of(along); ++unit) {
      bins_[unit] = static_cast<std::uint16_t>((along[unit] - *least) * scale + origin);
      below_[bins_[unit]] += population.prob[unit];
    }
    std::partial_sum(below_.begin(), below_.end(), below_.begin());
    const double total = below_.back();
    for (double& share : below_) share /= total;
  }

  // Unbiased for the mean distance between two units.
  double mean_distance() const {
    double sum = 0;
    for (const double share : below_) sum += share * (1 - share);
    return 2 * width_ * sum;
  }

  // Unbiased for the mean energy distance of the samples.
  double energy(const Configuration& list) const {
    const std::vector<double> weights = list.slot_weights();
    std::vector<double> shares(kBins);
    double sum = 0;
    for (int index = 0; index < list.samples; ++index) {
      std::fill(shares.begin(), shares.end(), 0);
      for (int slot = 0; slot < list.sample_size; ++slot) {
        shares[bins_[list.sample(index)[slot]]] += weights[slot];
      }
      double below = 0;
      for (int bin = 0; bin < kBins; ++bin) {
        below += shares[bin];
        sum += (below - below_[bin]) * (below - below_[bin]);
      }
    }
    return 2 * width_ * sum / list.samples;
  }

 private:
  static constexpr int kBins = 2048;
  static constexpr double kPi = 3.14159265358979323846;

  // Normal, with a mean absolute value of 1.
  static double normal(Random& random) {
    const double radius = std::sqrt(-kPi * std::log(1 - random.uniform()));
    return radius * std::cos(2 * kPi * random.uniform());
  }

  // The mean length of `dims` such values.
  static double mean_length(int dims) {
    double length = 1;
    for (int dim = 1; dim < dims; ++dim) length = dim * kPi / 2 / length;
    return length;
  }

  static std::vector<double> projected(const Points& points, Random& random) {
    std::vector<double> direction(points.numeric());
    for (double& value : direction) value = normal(random);
    const double length =
        std::sqrt(std::inner_product(direction.begin(), direction.end(), direction.begin(), 0.0));
    // Without categories, a direction of a fixed length has the same mean and varies less.
    const double factor = points.coded == 0 ? mean_length(points.dims) / length : 1;
    std::vector<double> along(points.size);
    for (int dim = 0; dim < points.numeric(); ++dim) {
      const double weight = factor * direction[dim];
      for (int unit = 0; unit < points.size; ++unit) along[unit] += weight * points.at(unit, dim);
    }
    // Categories are the corners of a simplex, each along an axis of its own.
    for (int dim = points.numeric(); dim < points.dims; ++dim) {
      const Random of_variable(random.bits());
      const double weight = points.caps[dim - points.numeric()] / std::sqrt(2.0);
      for (int unit = 0; unit < points.size; ++unit) {
        const double code = points.at(unit, dim) + 0.0;
        std::uint64_t key = 0;
        std::memcpy(&key, &code, sizeof key);
        Random of_category = of_variable.stream(key);
        along[unit] += weight * normal(of_category);
      }
    }
    return along;
  }

  std::vector<std::uint16_t> bins_;
  std::vector<double> below_ = std::vector<double>(kBins);
  double width_ = 0;
};

// Two configurations along the same directions, so that they can be compared.
struct SlicedEnergies {
  static constexpr int kDirections = 48;

  static double cost(const Points& points, const Configuration& list) {
    return kDirections * (points.size * (5.0 + points.dims) + 4.0 * count_of(list.units));
  }

  SlicedEnergies(const Population& population, const Configuration& start,
                 const Configuration& result, const Random& random, const Context& context) {
    parallel_for(context, kDirections, cost(population.points, start) / kDirections, [&](int i) {
      const Slice slice(population, random.stream(i));
      before[i] = slice.energy(start);
      after[i] = slice.energy(result);
      distances[i] = slice.mean_distance();
    });
  }

  std::vector<double> before = std::vector<double>(kDirections);
  std::vector<double> after = before;
  std::vector<double> distances = before;
};

}  // namespace dbdtc

#endif

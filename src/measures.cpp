#include "dbdtc/base/arithmetic.h"

#include "convert.h"
#include "dbdtc/measure/balance.h"
#include "dbdtc/measure/energy_estimate.h"
#include "dbdtc/measure/local_mean.h"
#include "dbdtc/measure/spacing.h"
#include "runtime.h"

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_energies(const Rcpp::NumericMatrix& x, const Rcpp::NumericVector& prob,
                        const Rcpp::IntegerMatrix& samples, const Rcpp::List& runtime) {
  const dbdtc::Population population = as_population(x, prob);
  const dbdtc::Configuration configuration = as_configuration(samples, x.nrow());
  const double cost = dbdtc::Potential::cost(population.points) +
                      dbdtc::inner_distances_cost(population.points, configuration);
  std::vector<double> energies;
  run_job(runtime, cost, [&](const dbdtc::Context& context) {
    energies = dbdtc::sample_energies(population, configuration, context);
  });
  return Rcpp::List::create(Rcpp::Named("energy") = energies,
                            Rcpp::Named("exact") = x.nrow() <= dbdtc::kLargestExactPopulation);
}

// A row per sample: spatial balance, local balance and balance deviation.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_balance(const Rcpp::NumericMatrix& x, const Rcpp::NumericVector& prob,
                                const Rcpp::NumericMatrix& whitened,
                                const Rcpp::IntegerMatrix& samples, const Rcpp::List& runtime) {
  const dbdtc::BalanceMeter meter(as_population(x, prob), as_population(whitened, prob).points);
  const dbdtc::Configuration configuration = as_configuration(samples, x.nrow());
  const int count = configuration.samples;
  const double cost = search_cost(as_points(x));
  Rcpp::NumericMatrix result(count, 3);
  double* values = result.begin();
  run_job(runtime, cost * count, [&](const dbdtc::Context& context) {
    dbdtc::parallel_for(context, count, cost, [&](int index) {
      const dbdtc::Balance balance =
          meter.measure(sample_at(configuration, index), context.monitor);
      values[index] = balance.spatial;
      values[dbdtc::offset(1, count) + index] = balance.local;
      values[dbdtc::offset(2, count) + index] = balance.deviation;
    });
  });
  return result;
}

// A row per sample and a column per column of `expanded`.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_local_mean_variance(const Rcpp::NumericMatrix& x,
                                            const Rcpp::NumericMatrix& expanded,
                                            const Rcpp::IntegerMatrix& samples, int neighbours,
                                            const Rcpp::List& runtime) {
  if (expanded.nrow() != x.nrow()) Rcpp::stop("Expected one row of values per unit.");
  const dbdtc::Points points = as_points(x);
  const dbdtc::Points values = as_points(expanded);
  const dbdtc::Configuration configuration = as_configuration(samples, points.size);
  const int count = configuration.samples;
  const double cost = 500.0 * configuration.sample_size * points.dims;
  Rcpp::NumericMatrix result(count, values.dims);
  double* variances = result.begin();
  run_job(runtime, cost * count, [&](const dbdtc::Context& context) {
    dbdtc::parallel_for(context, count, cost, [&](int index) {
      const std::vector<double> variance = dbdtc::local_mean_variance(
          points, sample_at(configuration, index), values, neighbours, context.monitor);
      for (int column = 0; column < values.dims; ++column) {
        variances[dbdtc::offset(column, count) + index] = variance[column];
      }
    });
  });
  return result;
}

// For each of `rows`, the positions in `candidates` of its `count` nearest, with all ties.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_nearest(const Rcpp::NumericMatrix& x, const Rcpp::IntegerVector& rows,
                       const Rcpp::IntegerVector& candidates, int count,
                       const Rcpp::List& runtime) {
  const dbdtc::Points points = as_points(x);
  const std::vector<int> centres = as_units(rows, points.size);
  const std::vector<int> others = as_units(candidates, points.size);
  std::vector<std::vector<int>> found(centres.size());
  const double cost = 500.0 * points.dims * static_cast<double>(centres.size() + others.size());
  run_job(runtime, cost, [&](const dbdtc::Context& context) {
    dbdtc::for_each_neighbourhood(
        points, centres, others, count, context.monitor,
        [&](int i, const std::vector<int>& members) { found[i] = members; });
  });
  Rcpp::List result(found.size());
  for (int i = 0; i < result.size(); ++i) result[i] = as_rows(found[i]);
  return result;
}

// A row per sample: the distance between its closest pair on the map, and their two rows.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_closest_pairs(const Rcpp::NumericMatrix& map,
                                      const Rcpp::IntegerMatrix& samples,
                                      const Rcpp::List& runtime) {
  const dbdtc::Points points = as_points(map);
  const dbdtc::Configuration configuration = as_configuration(samples, points.size);
  std::vector<dbdtc::ClosestPair> pairs;
  run_job(runtime, 300.0 * dbdtc::count_of(configuration.units),
          [&](const dbdtc::Context& context) {
            pairs = dbdtc::closest_pairs(points, configuration, context);
          });
  Rcpp::NumericMatrix result(configuration.samples, 3);
  for (int row = 0; row < result.nrow(); ++row) {
    result(row, 0) = pairs[row].distance;
    result(row, 1) = pairs[row].first + 1;
    result(row, 2) = pairs[row].second + 1;
  }
  return result;
}

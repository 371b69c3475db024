#include <cmath>

#include "convert.h"
#include "dbdtc/sample/cube.h"
#include "dbdtc/sample/pivotal.h"
#include "dbdtc/sample/reserves.h"
#include "runtime.h"

// Draws by the local cube method if there is a `balance` matrix, and else by the local pivotal
// method. Returns a sample per column; several draws need a fixed size.
// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_spread_samples(const Rcpp::NumericMatrix& x,
                                       const Rcpp::NumericVector& prob,
                                       const Rcpp::Nullable<Rcpp::NumericMatrix>& balance,
                                       bool fixed_size, int draws, int patience, double seed,
                                       const Rcpp::List& runtime) {
  const dbdtc::Population population = as_population(x, prob);
  const bool cube = balance.isNotNull();
  const Rcpp::NumericMatrix balanced = cube ? Rcpp::NumericMatrix(balance.get()) : x;
  const dbdtc::Points constraints = as_population(balanced, prob).points;
  const double cost =
      search_cost(population.points) + (cube ? x.nrow() * std::pow(constraints.dims + 2, 3) : 0);
  std::vector<std::vector<int>> samples(draws);
  run_job(runtime, cost * draws, [&](const dbdtc::Context& context) {
    dbdtc::Undecided start(population, context.monitor);
    dbdtc::parallel_for(context, draws, cost, [&](int draw) {
      dbdtc::Random random = as_random(seed).stream(draw);
      dbdtc::Undecided undecided = draws == 1 ? std::move(start) : dbdtc::Undecided(start);
      if (cube) {
        dbdtc::LocalCube(constraints, population.prob)
            .run(undecided, patience, random, context.monitor);
      } else {
        dbdtc::run_pivotal(undecided, patience, random, context.monitor);
      }
      samples[draw] = undecided.finish(fixed_size, random);
      context.monitor.report(static_cast<double>(draw) / draws);
    });
  });

  dbdtc::Configuration all{dbdtc::count_of(samples.at(0)), draws, {}};
  for (const std::vector<int>& sample : samples) {
    if (sample.size() != samples[0].size()) Rcpp::stop("The samples differ in size.");
    all.units.insert(all.units.end(), sample.begin(), sample.end());
  }
  return as_samples(all);
}

// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_reserves(const Rcpp::NumericMatrix& x, const Rcpp::IntegerVector& sites,
                                 const Rcpp::IntegerVector& candidates, int ranks,
                                 const Rcpp::List& runtime) {
  if (sites.size() * ranks > candidates.size()) Rcpp::stop("There are too few candidates.");
  const dbdtc::Points points = as_points(x);
  const std::vector<int> site_units = as_units(sites, points.size);
  const std::vector<int> free_units = as_units(candidates, points.size);
  std::vector<int> reserves;
  run_job(runtime, search_cost(points), [&](const dbdtc::Context& context) {
    reserves = dbdtc::assign_reserves(points, site_units, free_units, ranks, context.monitor);
  });
  return as_rows(reserves);
}

// Simple random samples, one per column, by Floyd's algorithm.
// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_simple_samples(int population_size, int sample_size, int draws, double seed,
                                       const Rcpp::List& runtime) {
  dbdtc::Configuration all{sample_size, draws, std::vector<int>(dbdtc::offset(draws, sample_size))};
  const double cost = 10.0 * sample_size + population_size / 64.0;
  run_job(runtime, cost * draws, [&](const dbdtc::Context& context) {
    dbdtc::parallel_for(context, draws, cost, [&](int draw) {
      dbdtc::Random random = as_random(seed).stream(draw);
      std::vector<bool> taken(population_size);
      for (int slot = 0; slot < sample_size; ++slot) {
        const int last = population_size - sample_size + slot;
        const int pick = random.below(last + 1);
        const int unit = taken[pick] ? last : pick;
        taken[unit] = true;
        all.sample(draw)[slot] = unit;
      }
    });
  });
  return as_samples(all);
}

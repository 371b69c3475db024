#include "dbdtc/base/arithmetic.h"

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
                                       bool fixed_size, int draws, double seed,
                                       const Rcpp::List& runtime) {
  constexpr int kPatience = 4096;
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
            .run(undecided, kPatience, random, context.monitor);
      } else {
        dbdtc::run_pivotal(undecided, kPatience, random, context.monitor);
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

// The reserves of the `sites` at the positions `served`. A reserve keeps `distance` on the `map`
// from the other sites of its `panel`.
// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_reserves(const Rcpp::NumericMatrix& x, const Rcpp::IntegerVector& sites,
                                 const Rcpp::IntegerVector& served, const std::vector<int>& panel,
                                 const Rcpp::IntegerVector& candidates, int ranks,
                                 const Rcpp::NumericMatrix& map, double distance,
                                 const Rcpp::List& runtime) {
  const dbdtc::Points points = as_points(x);
  const dbdtc::Points places = as_points(map);
  if (places.size != points.size || dbdtc::count_of(panel) != sites.size())
    Rcpp::stop("Expected a place per unit and a panel per site.");
  const std::vector<int> all_sites = as_units(sites, points.size);
  const std::vector<int> positions = as_units(served, dbdtc::count_of(all_sites));
  const std::vector<int> free_units = as_units(candidates, points.size);
  std::vector<int> site_units(positions.size());
  std::transform(positions.begin(), positions.end(), site_units.begin(),
                 [&](int at) { return all_sites[at]; });
  const auto keeps_distance = [&](int site, int unit) {
    const int own = positions[site];
    for (int other = 0; distance > 0 && other < dbdtc::count_of(all_sites); ++other) {
      if (other != own && panel[other] == panel[own] &&
          places.distance(unit, all_sites[other]) < distance)
        return false;
    }
    return true;
  };
  std::vector<int> reserves;
  run_job(runtime, search_cost(points), [&](const dbdtc::Context& context) {
    reserves = dbdtc::assign_reserves(points, site_units, free_units, ranks, keeps_distance,
                                      context.monitor);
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

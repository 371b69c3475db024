#include "dbdtc/base/arithmetic.h"

#include <iterator>
#include <numeric>

#include "convert.h"
#include "dbdtc/anneal/homing.h"
#include "dbdtc/anneal/panels.h"
#include "dbdtc/sample/compress.h"
#include "runtime.h"

namespace {

dbdtc::Strata as_strata(const Rcpp::IntegerVector& sizes, const Rcpp::NumericVector& weights,
                        int slots) {
  dbdtc::Strata strata{{0}, {weights.begin(), weights.end()}};
  std::partial_sum(sizes.begin(), sizes.end(), std::back_inserter(strata.starts));
  if (strata.starts.back() != slots || weights.size() != sizes.size()) {
    Rcpp::stop("The strata do not fit the configuration.");
  }
  return strata;
}

// `homes` comes from the R function new_homes().
dbdtc::Homes as_homes(const Rcpp::List& homes, int population_size, int samples) {
  const Rcpp::IntegerVector rows = homes["row"];
  const Rcpp::IntegerVector panels = homes["panel"];
  const int copies = homes["copies"];
  if (copies < 1 || samples % copies != 0) Rcpp::stop("The copies do not fit the configuration.");
  const std::vector<int> groups =
      as_units(Rcpp::as<Rcpp::IntegerVector>(homes["group"]), samples / copies);
  if (dbdtc::count_of(groups) != rows.size() || panels.size() != rows.size()) {
    Rcpp::stop("Expected a group and a panel for each row.");
  }
  std::vector<dbdtc::Homes::Home> entries(groups.size());
  for (int i = 0; i < dbdtc::count_of(groups); ++i) entries[i] = {groups[i], panels[i]};
  return {population_size, as_units(rows, population_size), entries, copies, homes["are_liked"]};
}

}  // namespace

// Whether so many samples can hold each unit in exact proportion to its probability.
// [[Rcpp::export(rng = false)]]
bool cpp_is_exact_support(const Rcpp::NumericVector& prob, double samples) {
  return std::all_of(prob.begin(), prob.end(), [samples](double value) {
    return std::abs(value * samples - std::round(value * samples)) <= 1e-13 * value * samples;
  });
}

// The number of samples that each unit is in. Its expectation is `samples * prob` exactly.
// [[Rcpp::export(rng = false)]]
std::vector<int> cpp_unit_counts(const Rcpp::NumericMatrix& x, const Rcpp::NumericVector& prob,
                                 double samples, double seed, const Rcpp::List& runtime) {
  const dbdtc::Population population = as_population(x, prob);
  const bool exact = cpp_is_exact_support(prob, samples);
  const auto expected = [&](int unit) {
    return exact ? std::round(population.prob[unit] * samples) : population.prob[unit] * samples;
  };
  std::vector<int> counts;
  run_job(runtime, search_cost(population.points), [&](const dbdtc::Context& context) {
    counts = dbdtc::round_counts(population.points, expected, as_random(seed), context);
  });
  return counts;
}

// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_cyclic_start(const std::vector<int>& counts, int sample_size, int samples,
                                     double seed) {
  const auto [fewest, most] = std::minmax_element(counts.begin(), counts.end());
  if (*fewest < 0 || *most > samples ||
      std::accumulate(counts.begin(), counts.end(), 0.0) != 1.0 * sample_size * samples) {
    Rcpp::stop("The unit counts do not fit the configuration.");
  }
  return as_samples(dbdtc::cyclic_start(counts, sample_size, samples, as_random(seed)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_homed_start(const Rcpp::NumericMatrix& x, const Rcpp::IntegerMatrix& start,
                                    const Rcpp::List& homes, double seed,
                                    const Rcpp::List& runtime) {
  const dbdtc::Points points = as_points(x);
  dbdtc::Configuration list = as_configuration(start, points.size);
  const dbdtc::Homes own = as_homes(homes, points.size, list.samples);
  run_job(runtime, 2 * dbdtc::deal_cost(points, list), [&](const dbdtc::Context& context) {
    list = dbdtc::Homing::start(points, list, own, as_random(seed), context.monitor);
  });
  return as_samples(list);
}

// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_circular_windows(const Rcpp::IntegerVector& order, int sample_size) {
  return as_samples(dbdtc::circular_windows(as_units(order, dbdtc::count_of(order)), sample_size));
}

// `task` comes from the R function new_task(). In a joint design it has the `sizes` and `weights`
// of the strata, and perhaps a `map` on which units keep a `distance`. An update has `homes`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_optimise(const Rcpp::List& task, const Rcpp::IntegerMatrix& start, bool random_start,
                        double seed, const Rcpp::List& runtime) {
  const Rcpp::NumericMatrix x = task["matrix"];
  const Rcpp::NumericVector prob = task["prob"];
  const Rcpp::List control = task["control"];
  dbdtc::Settings settings{task["circular"],
                           Rcpp::as<std::string>(control["algorithm"]) == "single",
                           random_start,
                           control["effort"],
                           task["share"],
                           control["iterations"],
                           {control["temperature"], control["cooling"]}};
  dbdtc::Configuration configuration = as_configuration(start, x.nrow());
  if (task.containsElementNamed("sizes")) {
    configuration.strata = as_strata(task["sizes"], task["weights"], start.nrow());
  }
  if (task.containsElementNamed("map")) {
    settings.spacing = {as_population(task["map"], prob).points, task["distance"]};
  }
  if (task.containsElementNamed("homes")) {
    settings.homes = as_homes(task["homes"], x.nrow(), start.ncol());
  }
  const dbdtc::Optimiser optimiser(as_population(x, prob), std::move(configuration),
                                   std::move(settings));
  dbdtc::Optimised result{};
  run_job(runtime, optimiser.cost(),
          [&](const dbdtc::Context& context) { result = optimiser.run(as_random(seed), context); });

  Rcpp::NumericMatrix trace(dbdtc::count_of(result.trace), 3);
  for (int row = 0; row < trace.nrow(); ++row) {
    const dbdtc::Trace::Point& point = result.trace[row];
    trace(row, 0) = point.swaps;
    trace(row, 1) = point.mean;
    trace(row, 2) = std::isnan(point.spread) ? NA_REAL : point.spread;
  }
  Rcpp::colnames(trace) = Rcpp::CharacterVector::create("swaps", "mean", "sd");
  return Rcpp::List::create(Rcpp::Named("samples") = as_samples(result.configuration),
                            Rcpp::Named("energy") = std::max(0.0, result.energy.mean),
                            Rcpp::Named("energy_se") = result.energy.standard_error,
                            Rcpp::Named("mean_distance") = result.energy.population_distance,
                            Rcpp::Named("trace") = trace);
}

// Rearranges each column of `samples`, which is so many `panels` with the strata's `sizes` each.
// The columns divide the budget of a design that is the part `share` of the whole. `is_kept` is
// empty, or marks the units that stay in their panels.
// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_deal_panels(const Rcpp::NumericMatrix& x,
                                    const Rcpp::IntegerMatrix& samples,
                                    const Rcpp::LogicalVector& is_kept, int panels,
                                    const Rcpp::IntegerVector& sizes,
                                    const Rcpp::NumericVector& weights, double effort, double share,
                                    double seed, const Rcpp::List& runtime) {
  const dbdtc::Points points = as_points(x);
  dbdtc::Configuration dealt = as_configuration(samples, points.size);
  if (panels < 2 || dealt.sample_size % panels != 0) Rcpp::stop("The panels do not fit.");
  if (is_kept.size() != 0 && is_kept.size() != samples.size()) Rcpp::stop("Expected a mark each.");
  const int* marks = is_kept.size() == 0 ? nullptr : is_kept.begin();
  const int size = dealt.sample_size / panels;
  const dbdtc::Strata strata = as_strata(sizes, weights, size);
  const dbdtc::Settings settings{false, false, true, effort, share / dealt.samples, 0, {0, 0}};
  const double cost = dbdtc::SweepPlan(size, panels, points.dims, effort, settings.share).cost() +
                      1.0 * dealt.sample_size * (1000 + dealt.sample_size);
  run_job(runtime, cost * dealt.samples, [&](const dbdtc::Context& context) {
    dbdtc::parallel_for(context, dealt.samples, cost, [&](int index) {
      const int* own = marks == nullptr ? nullptr : marks + dbdtc::offset(index, dealt.sample_size);
      dbdtc::deal_panels(points, dealt.sample(index), own, panels, strata, settings,
                         as_random(seed).stream(index), context.alone());
    });
  });
  return as_samples(dealt);
}

// The first column that repeats a unit or holds one outside 1..population_size, or else 0.
// [[Rcpp::export(rng = false)]]
int cpp_first_invalid_sample(const Rcpp::IntegerMatrix& samples, int population_size) {
  std::vector<int> last_seen(population_size);
  const int size = samples.nrow();
  const int* row = samples.begin();
  for (int column = 1, columns = samples.ncol(); column <= columns; ++column) {
    for (int slot = 0; slot < size; ++slot, ++row) {
      if (*row < 1 || *row > population_size || last_seen[*row - 1] == column) return column;
      last_seen[*row - 1] = column;
    }
  }
  return 0;
}

// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_cells(const Rcpp::NumericMatrix& x, int cells, const Rcpp::List& runtime) {
  const dbdtc::Points points = as_points(x);
  if (cells < 1 || cells > points.size) Rcpp::stop("The number of cells is out of range.");
  std::vector<int> cell_of(points.size);
  run_job(runtime, search_cost(points), [&](const dbdtc::Context& context) {
    const dbdtc::Cells cut =
        dbdtc::CellCutter::cut(points, dbdtc::sequence(points.size), cells, context.monitor);
    for (int cell = 0; cell < cells; ++cell) {
      for (int i = cut.starts[cell]; i < cut.starts[cell + 1]; ++i) cell_of[cut.units[i]] = cell;
    }
  });
  return as_rows(cell_of);
}

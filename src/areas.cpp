// The pass over the frame that the estimates for small areas need.

#include "dbdtc/base/arithmetic.h"

#include "convert.h"
#include "dbdtc/measure/area_distances.h"
#include "runtime.h"

// The `rows` of `x` have `weights`, and each has its `area` among those that have the
// `reference_sizes`. The result has the weighted sums of the distances `to_sites`, with a column
// for each area, and `within` the areas.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_area_distances(const Rcpp::NumericMatrix& x, const Rcpp::IntegerVector& rows,
                              const Rcpp::NumericVector& weights, const Rcpp::IntegerVector& area,
                              const Rcpp::IntegerVector& reference_sizes,
                              const Rcpp::IntegerVector& sites, const Rcpp::List& runtime) {
  if (weights.size() != rows.size() || area.size() != rows.size()) {
    Rcpp::stop("Expected a weight and an area for each row.");
  }
  const dbdtc::Points points = as_points(x);
  const int count = dbdtc::count_of(reference_sizes);
  const std::vector<int> units = as_units(rows, points.size);
  const std::vector<int> area_of = as_units(area, count);
  const std::vector<int> site_units = as_units(sites, points.size);
  std::vector<dbdtc::Area> areas(count);
  for (int index = 0; index < count; ++index) areas[index].reference_size = reference_sizes[index];
  for (int at = 0; at < dbdtc::count_of(units); ++at) {
    areas[area_of[at]].units.push_back(units[at]);
    areas[area_of[at]].weights.push_back(weights[at]);
  }

  const int site_count = dbdtc::count_of(site_units);
  std::vector<dbdtc::AreaDistances> found;
  run_job(runtime, dbdtc::area_distances_cost(points, areas, site_count),
          [&](const dbdtc::Context& context) {
            found = dbdtc::area_distances(points, areas, site_units, context);
          });
  Rcpp::NumericMatrix to_sites(site_count, count);
  Rcpp::NumericVector within(count);
  for (int index = 0; index < count; ++index) {
    std::copy(found[index].to_sites.begin(), found[index].to_sites.end(),
              to_sites.begin() + dbdtc::offset(index, site_count));
    within[index] = found[index].within;
  }
  return Rcpp::List::create(Rcpp::Named("to_sites") = to_sites, Rcpp::Named("within") = within);
}

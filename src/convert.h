#ifndef DBDTC_CONVERT_H
#define DBDTC_CONVERT_H

// Between R's values and the core's. Rows count from 1 in R and from 0 in the core.

#include <Rcpp/Lightest>
#include <algorithm>
#include <cstdint>
#include <vector>

#include "dbdtc/base/configuration.h"

// The attribute "caps" has a value for each coded column.
inline dbdtc::Points as_points(const Rcpp::NumericMatrix& x) {
  SEXP caps = Rf_getAttrib(x, Rf_install("caps"));
  if (TYPEOF(caps) != REALSXP) return {x.begin(), x.nrow(), x.ncol()};
  if (Rf_length(caps) > x.ncol()) Rcpp::stop("There are more caps than columns.");
  return {x.begin(), x.nrow(), x.ncol(), Rf_length(caps), REAL(caps)};
}

inline dbdtc::Population as_population(const Rcpp::NumericMatrix& x,
                                       const Rcpp::NumericVector& prob) {
  if (prob.size() != x.nrow()) Rcpp::stop("Expected one probability per unit.");
  return {as_points(x), prob.begin()};
}

inline dbdtc::Random as_random(double seed) {
  return dbdtc::Random(static_cast<std::uint64_t>(seed));
}

template <class Rows>
std::vector<int> as_units(const Rows& rows, int population_size) {
  std::vector<int> units(rows.begin(), rows.end());
  for (int& unit : units) {
    if (unit < 1 || unit > population_size) Rcpp::stop("A unit number is out of range.");
    --unit;
  }
  return units;
}

inline dbdtc::Configuration as_configuration(const Rcpp::IntegerMatrix& samples,
                                             int population_size) {
  return {samples.nrow(), samples.ncol(), as_units(samples, population_size)};
}

inline Rcpp::IntegerVector as_rows(const std::vector<int>& units) {
  Rcpp::IntegerVector rows(units.size());
  std::transform(units.begin(), units.end(), rows.begin(), [](int unit) { return unit + 1; });
  return rows;
}

inline Rcpp::IntegerVector as_samples(const dbdtc::Configuration& configuration) {
  Rcpp::IntegerVector samples = as_rows(configuration.units);
  samples.attr("dim") = Rcpp::Dimension(configuration.sample_size, configuration.samples);
  return samples;
}

inline std::vector<int> sample_at(const dbdtc::Configuration& configuration, int index) {
  return {configuration.sample(index), configuration.sample(index) + configuration.sample_size};
}

// The cost of a neighbour search for every unit, on the high side.
inline double search_cost(const dbdtc::Points& points) { return 500.0 * points.size * points.dims; }

#endif

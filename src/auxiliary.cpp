#include "dbdtc/base/arithmetic.h"

#include <Rcpp/Lightest>
#include <algorithm>
#include <cmath>
#include <limits>
#include <string>
#include <vector>

#include "dbdtc/base/points.h"
#include "runtime.h"

namespace {

// Fills a variable's columns, which start as zeros.
void fill(const Rcpp::List& axes, bool categorical, int size, int width, double* block) {
  for (int axis = 0; axis < axes.size(); ++axis) {
    const Rcpp::NumericVector values = axes[axis];
    if (values.size() != size || axis >= width) Rcpp::stop("Expected one value per unit.");
    if (!categorical) {
      std::copy(values.begin(), values.end(), block + dbdtc::offset(axis, size));
      continue;
    }
    for (int unit = 0; unit < size; ++unit) {
      if (!std::isnan(values[unit])) {
        block[dbdtc::offset(static_cast<int>(values[unit]) - 1, size) + unit] = 1;
        continue;
      }
      for (int level = 0; level < width; ++level) block[dbdtc::offset(level, size) + unit] = NAN;
    }
  }
}

double largest_size(const double* begin, const double* end) {
  double largest = 0;
  for (; begin < end; ++begin) largest = std::max(largest, std::abs(*begin));
  return largest;
}

// Puts a column's mean in its gaps, and returns how many values it had.
int fill_gaps(double* column, int size) {
  const auto is_gap = [](double value) { return std::isnan(value); };
  const int present = size - static_cast<int>(std::count_if(column, column + size, is_gap));
  double mean = 0;
  for (int unit = 0; unit < size; ++unit) mean += is_gap(column[unit]) ? 0 : column[unit] / present;
  std::replace_if(column, column + size, is_gap, mean);
  return present;
}

// Centres the columns and returns the root of their summed variances, or 0 for a constant.
double centre_columns(double* block, int size, int present, int width, double* centres) {
  double* const end = block + dbdtc::offset(width, size);
  const double magnitude = std::max(largest_size(block, end), std::numeric_limits<double>::min());
  // Sums are taken on a unit scale, where they can neither overflow nor vanish.
  const double shrink = std::ldexp(1.0, -std::ilogb(magnitude));
  double squares = 0;
  for (double* column = block; column < end; column += size, ++centres) {
    const double origin = column[0];
    double sum = 0;
    for (int unit = 0; unit < size; ++unit) sum += (column[unit] -= origin) * shrink;
    const double mean = sum / size / shrink;
    for (int unit = 0; unit < size; ++unit) {
      const double gap = (column[unit] -= mean) * shrink;
      squares += gap * gap;
    }
    *centres = origin + mean;
  }
  // A spread in the last digits is rounding noise, and must not be magnified.
  const double spread = std::sqrt(squares / std::max(present - 1, 1));
  return spread > 4 * std::numeric_limits<double>::epsilon() ? spread / shrink : 0;
}

// Turns the numbers of categories into codes, and returns their cap: the distance that indicators
// would put between two categories. A gap becomes the code 0.
double spread_codes(double* column, int size, bool scale) {
  std::vector<double> counts;
  for (int unit = 0; unit < size; ++unit) {
    if (std::isnan(column[unit])) column[unit] = 0;
    const auto code = static_cast<std::size_t>(column[unit]);
    counts.resize(std::max(counts.size(), code + 1));
    ++counts[code];
  }
  const double present = size - counts[0];
  double variance = 0;
  for (std::size_t code = 1; code < counts.size(); ++code) {
    variance += counts[code] * (1 - counts[code] / present) / (present - 1);
  }
  const double cap = scale ? std::sqrt(2 / variance) : 1;
  // Twice the cap apart, which no rounding undoes.
  std::transform(column, column + size, column, [cap](double code) { return 2 * cap * code; });
  return cap;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
double cpp_magnitude(const Rcpp::NumericMatrix& x) { return largest_size(x.begin(), x.end()); }

// The matrix for variables from the R function encode_column(). All columns of a variable share one
// spread, so a map keeps its shape and a categorical variable weighs as much as a numeric one.
// Coded variables come last.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_auxiliary_matrix(const Rcpp::List& variables, int size, int total_width,
                                bool scale) {
  Rcpp::NumericMatrix matrix(size, total_width);
  Rcpp::NumericVector centres(total_width);
  Rcpp::NumericVector spreads(total_width);
  std::vector<double> caps;
  int first = 0;
  for (const Rcpp::List variable : variables) {
    const std::string kind = variable["kind"];
    const int width = variable["width"];
    double* block = matrix.begin() + dbdtc::offset(first, size);
    fill(variable["axes"], kind == "categorical", size, width, block);
    if (kind == "coded") {
      caps.push_back(spread_codes(block, size, scale));
      spreads[first++] = 0.5 / caps.back();
      continue;
    }
    int present = size;
    for (int column = 0; column < width && variable.containsElementNamed("absent"); ++column) {
      present = fill_gaps(block + dbdtc::offset(column, size), size);
    }
    // Two rows of indicators differ in two places, and a location counts as two variables.
    double spread = kind == (scale ? "location" : "categorical") ? std::sqrt(2.0) : 1;
    if (scale) spread = centre_columns(block, size, present, width, &centres[first]) / spread;
    if (spread != 1) {
      std::transform(block, block + dbdtc::offset(width, size), block,
                     [spread](double value) { return spread > 0 ? value / spread : 0; });
    }
    std::fill_n(&spreads[first], width, spread);
    first += width;
    poll_r();
  }
  if (!caps.empty()) matrix.attr("caps") = caps;
  return Rcpp::List::create(Rcpp::Named("matrix") = matrix, Rcpp::Named("centre") = centres,
                            Rcpp::Named("spread") = spreads);
}

// The x and y of sf points, NA for empty ones. sf's own accessors take many times as long.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_point_coordinates(const Rcpp::List& points) {
  Rcpp::NumericVector x(points.size(), NA_REAL);
  Rcpp::NumericVector y(points.size(), NA_REAL);
  for (R_xlen_t index = 0; index < points.size(); ++index) {
    SEXP point = VECTOR_ELT(points, index);
    if (!Rf_isNumeric(point) || Rf_xlength(point) < 2) continue;
    const double* values = REAL(Rf_coerceVector(point, REALSXP));
    x[index] = values[0];
    y[index] = values[1];
  }
  return Rcpp::List::create(Rcpp::Named("x") = x, Rcpp::Named("y") = y);
}

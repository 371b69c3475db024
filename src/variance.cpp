// The steps of the adaptive variance that take most of an estimate's time.

#include "dbdtc/base/arithmetic.h"

#define USE_FC_LEN_T
#include "convert.h"
// This one needs R's definitions before it.
#include <R_ext/Lapack.h>

#include "dbdtc/measure/kriging.h"
#include "runtime.h"

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_distances(const Rcpp::NumericMatrix& x, const Rcpp::IntegerVector& rows) {
  const dbdtc::Points points = as_points(x);
  const std::vector<int> units = as_units(rows, points.size);
  const int count = dbdtc::count_of(units);
  Rcpp::NumericMatrix distances(count, count);
  for (int first = 0; first < count; ++first) {
    for (int second = 0; second < first; ++second) {
      distances(first, second) = distances(second, first) =
          points.distance(units[first], units[second]);
    }
  }
  return distances;
}

// An orthonormal `basis` in which a symmetric matrix has only a `diagonal` and a `subdiagonal`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_tridiagonal(const Rcpp::NumericMatrix& symmetric) {
  const int size = symmetric.nrow();
  if (size != symmetric.ncol() || size < 2) Rcpp::stop("Expected a square matrix.");
  Rcpp::NumericMatrix basis = Rcpp::clone(symmetric);
  std::vector<double> diagonal(size);
  std::vector<double> subdiagonal(size);
  std::vector<double> reflectors(size);
  // The least workspace selects the unblocked code, which is the faster at these sizes.
  std::vector<double> work(size);
  int failure = 0;
  F77_CALL(dsytrd)
  ("L", &size, basis.begin(), &size, diagonal.data(), subdiagonal.data(), reflectors.data(),
   work.data(), &size, &failure FCONE);
  F77_CALL(dorgtr)
  ("L", &size, basis.begin(), &size, reflectors.data(), work.data(), &size, &failure FCONE);
  return Rcpp::List::create(Rcpp::Named("basis") = basis, Rcpp::Named("diagonal") = diagonal,
                            Rcpp::Named("subdiagonal") = subdiagonal);
}

// dbdtc::ErrorVariance for each column of `values`, averaged over the variograms with these
// `nuggets` and `slopes`. `block` comes from the R function prepared_block(), and `fit` from
// kriging_fit().
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_leave_one_out(const Rcpp::List& block, const Rcpp::List& fit,
                             const Rcpp::NumericMatrix& values, const Rcpp::List& runtime) {
  const Rcpp::NumericMatrix basis = block["basis"];
  const Rcpp::NumericMatrix trend = fit["trend"];
  const int size = basis.nrow();
  const auto by_site = [size](const Rcpp::List& list, const char* name) {
    SEXP numbers = list[name];
    if (TYPEOF(numbers) != REALSXP || Rf_length(numbers) != size)
      Rcpp::stop("Expected a site each.");
    return REAL(numbers);
  };
  if (trend.nrow() != size || values.nrow() != size) Rcpp::stop("Expected a row per site.");
  const dbdtc::TridiagonalForm form{as_points(basis), by_site(block, "diagonal"),
                                    by_site(block, "subdiagonal"), by_site(block, "group_shares")};
  const dbdtc::Exposure exposure{by_site(fit, "noise"), by_site(fit, "freedom"), block["energy"]};
  const auto nuggets = Rcpp::as<std::vector<double>>(fit["nuggets"]);
  const auto slopes = Rcpp::as<std::vector<double>>(fit["slopes"]);

  const int columns = values.ncol();
  const double* first_value = values.begin();
  const dbdtc::Points trend_points = as_points(trend);
  std::vector<dbdtc::ErrorVariance> sums(columns);
  const double cost = 0.5 * size * size * dbdtc::count_of(nuggets);
  run_job(runtime, cost * columns, [&](const dbdtc::Context& context) {
    std::vector<dbdtc::Kriging> models;
    models.reserve(nuggets.size());
    for (int model = 0; model < dbdtc::count_of(nuggets); ++model) {
      models.emplace_back(form, nuggets[model], slopes.at(model), trend_points);
    }
    dbdtc::parallel_for(context, columns, cost, [&](int column) {
      std::vector<dbdtc::ErrorVariance> fits(models.size());
      for (int model = 0; model < dbdtc::count_of(models); ++model) {
        fits[model] = dbdtc::error_variance(models[model], nuggets[model], slopes[model], exposure,
                                            first_value + dbdtc::offset(column, size));
      }
      sums[column] = dbdtc::likelihood_average(fits);
    });
  });
  Rcpp::NumericVector modelled(columns);
  Rcpp::NumericVector residual(columns);
  Rcpp::NumericVector kurtosis(columns);
  Rcpp::NumericMatrix shares(size, columns);
  for (int column = 0; column < columns; ++column) {
    const dbdtc::ErrorVariance& mean = sums[column];
    modelled[column] = mean.modelled;
    residual[column] = mean.residual;
    kurtosis[column] = mean.kurtosis;
    std::copy(mean.shares.begin(), mean.shares.end(), shares.begin() + dbdtc::offset(column, size));
  }
  return Rcpp::List::create(Rcpp::Named("modelled") = modelled, Rcpp::Named("residual") = residual,
                            Rcpp::Named("kurtosis") = kurtosis, Rcpp::Named("shares") = shares);
}

// Takes each column of `values` for noise about the mean of its cells. `layout` comes from the R
// function block_layout(). For each block this gives the `variances`, the sum of their terms'
// `squared_shares`, and the `counts` of the values that are `in_domain` and not 0. `by_site` has
// the terms.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_noise_terms(const Rcpp::List& layout, const Rcpp::NumericMatrix& values,
                           const Rcpp::LogicalVector& in_domain) {
  const Rcpp::IntegerVector sizes = layout["sizes"];
  const std::vector<double> noise = layout["noise"];
  const int sites = values.nrow();
  const int blocks = static_cast<int>(sizes.size());
  const std::vector<int> site = as_units(Rcpp::IntegerVector(layout["members"]), sites);
  const std::vector<int> cell = as_units(Rcpp::IntegerVector(layout["cell"]), sites);
  const std::vector<int> block = as_units(Rcpp::IntegerVector(layout["block"]), blocks);
  if (cell.size() != site.size() || block.size() != site.size() || noise.size() != site.size() ||
      in_domain.size() != sites) {
    Rcpp::stop("Expected a layout of these sites.");
  }
  std::vector<double> cell_sizes(sites);
  for (const int own : cell) ++cell_sizes[own];
  Rcpp::NumericMatrix by_site(sites, values.ncol());
  Rcpp::NumericMatrix variances(blocks, values.ncol());
  Rcpp::NumericMatrix squared_shares(blocks, values.ncol());
  Rcpp::NumericMatrix counts(blocks, values.ncol());
  const int* is_inside = in_domain.begin();
  std::vector<double> sums(sites);
  for (int column = 0; column < values.ncol(); ++column) {
    const double* value = values.begin() + dbdtc::offset(column, sites);
    double* term = by_site.begin() + dbdtc::offset(column, sites);
    double* variance = variances.begin() + dbdtc::offset(column, blocks);
    double* squares = squared_shares.begin() + dbdtc::offset(column, blocks);
    double* count = counts.begin() + dbdtc::offset(column, blocks);
    std::fill(sums.begin(), sums.end(), 0);
    for (std::size_t at = 0; at < site.size(); ++at) sums[cell[at]] += value[site[at]];
    for (std::size_t at = 0; at < site.size(); ++at) {
      const double gap = value[site[at]] - sums[cell[at]] / cell_sizes[cell[at]];
      term[site[at]] = noise[at] * gap * gap;
      variance[block[at]] += term[site[at]];
      if (is_inside[site[at]] != 0 && value[site[at]] != 0) ++count[block[at]];
    }
    for (std::size_t at = 0; at < site.size(); ++at) {
      const double share = variance[block[at]] > 0 ? term[site[at]] / variance[block[at]] : 0;
      squares[block[at]] += share * share;
    }
  }
  return Rcpp::List::create(Rcpp::Named("variances") = variances, Rcpp::Named("counts") = counts,
                            Rcpp::Named("squared_shares") = squared_shares,
                            Rcpp::Named("by_site") = by_site);
}

#include "dbdtc/base/arithmetic.h"

#define ARMA_WARN_LEVEL 0
#define ARMA_DONT_USE_OPENMP
#include <RcppArmadillo.h>

#include <cmath>

// An orthonormal basis of the span of (1, x), a row per unit. Collinear columns add nothing to the
// span, which amounts to a generalised inverse in the local balance.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_whiten(const Rcpp::NumericMatrix& x) {
  constexpr double kCollinear = 1e-11;
  arma::mat centred(x.begin(), x.nrow(), x.ncol());
  for (arma::uword column = 0; column < centred.n_cols; ++column) {
    // Subtracting a value first leaves a constant column at exactly zero.
    centred.col(column) -= centred(0, column);
    centred.col(column) -= arma::mean(centred.col(column));
    const double length = arma::norm(centred.col(column));
    if (length > 0) centred.col(column) /= length;
  }
  arma::vec values;
  arma::mat vectors;
  if (!arma::eig_sym(values, vectors, centred.t() * centred)) {
    Rcpp::stop("The eigendecomposition of the variables failed.");
  }
  const arma::uvec kept = arma::find(values > kCollinear * values.max());
  Rcpp::NumericMatrix result(x.nrow(), 1 + static_cast<int>(kept.n_elem));
  arma::mat basis(result.begin(), result.nrow(), result.ncol(), false, true);
  basis.col(0).fill(1 / std::sqrt(x.nrow()));
  for (arma::uword k = 0; k < kept.n_elem; ++k) {
    basis.col(k + 1) = centred * vectors.col(kept[k]) / std::sqrt(values[kept[k]]);
  }
  return result;
}

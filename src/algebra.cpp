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

// Under the variogram nugget + slope * h, the n - 1 returned contrasts of each column of `y` are
// uncorrelated, with the variances nugget + slope * values. Needs two or more rows.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_variogram_contrasts(const Rcpp::NumericMatrix& distances,
                                   const Rcpp::NumericMatrix& y) {
  const arma::uword size = distances.nrow();
  arma::mat helmert(size, size - 1, arma::fill::zeros);
  for (arma::uword k = 1; k < size; ++k) {
    const auto count = static_cast<double>(k);
    const double entry = 1 / std::sqrt(count * (count + 1));
    helmert.col(k - 1).head(k).fill(entry);
    helmert(k, k - 1) = -count * entry;
  }
  const arma::mat covariance = -helmert.t() * arma::mat(distances.begin(), size, size) * helmert;
  arma::vec values;
  arma::mat vectors;
  if (!arma::eig_sym(values, vectors, arma::symmatu(covariance))) {
    Rcpp::stop("The eigendecomposition of the sample's distances failed.");
  }
  const arma::mat contrasts = vectors.t() * (helmert.t() * arma::mat(y.begin(), size, y.ncol()));
  return Rcpp::List::create(
      Rcpp::Named("values") = Rcpp::NumericVector(values.begin(), values.end()),
      Rcpp::Named("contrasts") = contrasts);
}

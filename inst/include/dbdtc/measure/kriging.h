#ifndef DBDTC_KRIGING_H
#define DBDTC_KRIGING_H

// Leave-one-out kriging of the sites of one block, under a variogram nugget + slope * distance.

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "dbdtc/base/points.h"

namespace dbdtc {

// Minus the distances, centred within the groups of sites, are basis * T * basis' with T
// tridiagonal. In that basis every nugget costs n^2 steps, where it would take n^3.
struct TridiagonalForm {
  Points basis;
  const double* diagonal;
  const double* subdiagonal;
  // One over the size of each site's group. They sum to the number of groups.
  const double* group_shares;
};

// Values and trends are given in the basis, and have no part along the groups' means.
class Kriging {
 public:
  Kriging(const TridiagonalForm& form, double nugget, double slope, const Points& trend)
      : size_(form.basis.size),
        pivots_(size_),
        carries_(size_),
        whitened_(form.basis.values, form.basis.values + offset(size_, size_)),
        precision_(size_) {
    factorise(form, nugget, slope);
    // The groups' means are fitted. They have the nugget alone, so they come off as a whole.
    const double groups = std::accumulate(form.group_shares, form.group_shares + size_, 0.0);
    log_determinant_ -= groups * std::log(nugget);
    freedom_ = size_ - groups - trend.dims;
    for (int site = 0; site < size_; ++site) precision_[site] -= form.group_shares[site] / nugget;
    for (int column = 0; column < trend.dims; ++column) {
      add_trend(trend.values + offset(column, size_));
    }
  }

  // One over the variance of each site's prediction error.
  const std::vector<double>& precision() const { return precision_; }

  // Gives each site's prediction error times its precision. Returns the restricted log-likelihood
  // at the best sill, up to a constant.
  double predict(const double* values, std::vector<double>& errors) const {
    constexpr double kLeastSill = 1e-300;
    const std::vector<double> left = detrended(values);
    errors = at_sites(left);
    const double sill = std::max(dot(left, left) / freedom_, kLeastSill);
    return -(log_determinant_ + freedom_ * std::log(sill)) / 2;
  }

 private:
  static double dot(const std::vector<double>& first, const std::vector<double>& second) {
    return std::inner_product(first.begin(), first.end(), second.begin(), 0.0);
  }

  // Cholesky's factor of the covariance has two diagonals. The basis is divided by it on the way.
  void factorise(const TridiagonalForm& form, double nugget, double slope) {
    for (int i = 0; i < size_; ++i) {
      const double carry = i == 0 ? 0 : slope * form.subdiagonal[i - 1] / pivots_[i - 1];
      carries_[i] = carry;
      pivots_[i] = std::sqrt(nugget + slope * form.diagonal[i] - carry * carry);
      log_determinant_ += 2 * std::log(pivots_[i]);
      const double inverse = 1 / pivots_[i];
      double* column = whitened_.data() + offset(i, size_);
      const double* before = i == 0 ? column : column - size_;
      for (int site = 0; site < size_; ++site) {
        column[site] = (column[site] - carry * before[site]) * inverse;
        precision_[site] += column[site] * column[site];
      }
    }
  }

  void add_trend(const double* column) {
    std::vector<double> axis = detrended(column);
    const double length = std::sqrt(dot(axis, axis));
    log_determinant_ += 2 * std::log(length);
    for (double& value : axis) value /= length;
    const std::vector<double> fitted = at_sites(axis);
    for (int site = 0; site < size_; ++site) precision_[site] -= fitted[site] * fitted[site];
    axes_.push_back(std::move(axis));
  }

  // The whitened values, less their part along the trend's axes so far.
  std::vector<double> detrended(const double* values) const {
    std::vector<double> left(size_);
    for (int i = 0; i < size_; ++i) {
      left[i] = (values[i] - (i == 0 ? 0 : carries_[i] * left[i - 1])) / pivots_[i];
    }
    for (const std::vector<double>& axis : axes_) {
      const double along = dot(axis, left);
      for (int i = 0; i < size_; ++i) left[i] -= along * axis[i];
    }
    return left;
  }

  // Four columns at a time, since storing the sums costs more than the products do. The sites go in
  // pairs, which compilers turn into vector instructions.
  std::vector<double> at_sites(const std::vector<double>& weights) const {
    std::vector<double> sums(size_);
    int i = 0;
    for (; i + 4 <= size_; i += 4) {
      const double* first = whitened_.data() + offset(i, size_);
      const double w0 = weights[i], w1 = weights[i + 1], w2 = weights[i + 2], w3 = weights[i + 3];
      const auto gain = [&](const double* row) {
        return (w0 * row[0] + w1 * row[size_]) +
               (w2 * row[offset(2, size_)] + w3 * row[offset(3, size_)]);
      };
      const double* row = first;
      double* sum = sums.data();
      for (int pair = 0; pair < size_ / 2; ++pair, row += 2, sum += 2) {
        const double even = sum[0] + gain(row), odd = sum[1] + gain(row + 1);
        sum[0] = even;
        sum[1] = odd;
      }
      if (size_ % 2 == 1) *sum += gain(row);
    }
    for (; i < size_; ++i) {
      const double* column = whitened_.data() + offset(i, size_);
      for (int site = 0; site < size_; ++site) sums[site] += weights[i] * column[site];
    }
    return sums;
  }

  int size_;
  std::vector<double> pivots_;
  std::vector<double> carries_;
  std::vector<double> whitened_;
  std::vector<double> precision_;
  std::vector<std::vector<double>> axes_;
  double log_determinant_ = 0;
  double freedom_ = 0;
};

// What the design lets through: each site's independent `noise`, and a slope by its `energy`.
// `freedom` is one less each site's leverage.
struct Exposure {
  const double* noise;
  const double* freedom;
  double energy;
};

// Two variances of a total from the prediction errors: what the variogram has `modelled` at their
// level, and what they would give in a simple random sample. `shares` has each site's part in that
// level.
struct ErrorVariance {
  double log_likelihood = 0;
  double modelled = 0;
  double residual = 0;
  double kurtosis = 0;
  std::vector<double> shares;
};

inline ErrorVariance error_variance(const Kriging& kriging, double nugget, double slope,
                                    const Exposure& exposure, const double* values) {
  constexpr double kTiny = 1e-100;
  ErrorVariance result;
  result.log_likelihood = kriging.predict(values, result.shares);
  const int size = count_of(result.shares);
  double observed = 0;
  double expected = 0;
  double at_unit_sill = slope * exposure.energy;
  for (int site = 0; site < size; ++site) {
    const double precision = std::max(kriging.precision()[site], kTiny);
    const double error = result.shares[site] / precision;
    result.shares[site] = exposure.noise[site] * error * error;
    observed += result.shares[site];
    expected += exposure.noise[site] / precision;
    at_unit_sill += nugget * exposure.noise[site];
    result.residual += exposure.freedom[site] * result.shares[site];
  }
  result.modelled = at_unit_sill * observed / expected;
  for (double& share : result.shares) {
    share = observed > 0 ? share / observed : 0;
    result.kurtosis += size * share * share;
  }
  return result;
}

// The average of `fits`, with their likelihoods as weights.
inline ErrorVariance likelihood_average(const std::vector<ErrorVariance>& fits) {
  double best = fits[0].log_likelihood;
  for (const ErrorVariance& fit : fits) best = std::max(best, fit.log_likelihood);
  double total = 0;
  for (const ErrorVariance& fit : fits) total += std::exp(fit.log_likelihood - best);
  ErrorVariance mean;
  mean.shares.resize(fits[0].shares.size());
  for (const ErrorVariance& fit : fits) {
    const double weight = std::exp(fit.log_likelihood - best) / total;
    mean.modelled += weight * fit.modelled;
    mean.residual += weight * fit.residual;
    mean.kurtosis += weight * fit.kurtosis;
    for (int site = 0; site < count_of(fit.shares); ++site) {
      mean.shares[site] += weight * fit.shares[site];
    }
  }
  return mean;
}

}  // namespace dbdtc

#endif

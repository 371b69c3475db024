// Steps on a table's columns that would, in R, be much of the fixed cost of a call.

#include "dbdtc/base/arithmetic.h"

#include <Rcpp/Lightest>
#include <algorithm>
#include <numeric>
#include <string>
#include <vector>

#include "dbdtc/base/points.h"

namespace {

bool is_label(SEXP text) { return text != NA_STRING && Rf_length(text) > 0; }

template <int Type>
Rcpp::List columns_of(const Rcpp::Matrix<Type>& x) {
  Rcpp::List columns(x.ncol());
  for (int column = 0; column < x.ncol(); ++column) {
    const auto* first = x.begin() + dbdtc::offset(column, x.nrow());
    columns[column] = Rcpp::Vector<Type>(first, first + x.nrow());
  }
  return columns;
}

}  // namespace

// The columns of a numeric or logical matrix as bare vectors. Those without a label get V1, V2, ...
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_columns(SEXP x, SEXP labels) {
  Rcpp::List columns = TYPEOF(x) == LGLSXP   ? columns_of<LGLSXP>(x)
                       : TYPEOF(x) == INTSXP ? columns_of<INTSXP>(x)
                                             : columns_of<REALSXP>(x);
  Rcpp::CharacterVector names(columns.size());
  for (int column = 0; column < names.size(); ++column) {
    if (column < Rf_length(labels) && is_label(STRING_ELT(labels, column))) {
      names[column] = STRING_ELT(labels, column);
    } else {
      names[column] = "V" + std::to_string(column + 1);
    }
  }
  columns.names() = names;
  return columns;
}

// The sums of the rows of `values` in each class from 1 to `count`.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_sum_by(const Rcpp::NumericVector& values, int columns,
                               const Rcpp::IntegerVector& classes, int count) {
  if (values.size() != classes.size() * columns) Rcpp::stop("Expected a class for each row.");
  if (std::any_of(classes.begin(), classes.end(), [=](int at) { return at < 1 || at > count; })) {
    Rcpp::stop("A class is out of range.");
  }
  Rcpp::NumericMatrix sums(count, columns);
  const double* value = values.begin();
  for (int column = 0; column < columns; ++column) {
    double* own = sums.begin() + dbdtc::offset(column, count);
    for (const int at : classes) own[at - 1] += *value++;
  }
  return sums;
}

// The sum of the `count` largest `values` in each column, among those whose `marks` are not 0.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_largest_sums(const Rcpp::NumericMatrix& values,
                                     const Rcpp::NumericMatrix& marks, int count) {
  if (values.size() != marks.size() || count < 1) Rcpp::stop("Expected a mark for each value.");
  const int rows = values.nrow();
  Rcpp::NumericVector sums(values.ncol());
  for (int column = 0; column < values.ncol(); ++column) {
    std::vector<double> largest(count);
    const double* value = values.begin() + dbdtc::offset(column, rows);
    const double* mark = marks.begin() + dbdtc::offset(column, rows);
    for (int row = 0; row < rows; ++row) {
      if (mark[row] == 0 || !(value[row] > largest.front())) continue;
      largest.front() = value[row];
      std::sort(largest.begin(), largest.end());
    }
    sums[column] = std::accumulate(largest.begin(), largest.end(), 0.0);
  }
  return sums;
}

// The product of a sparse matrix of `count` rows, given by its entries, and the matrix `values`.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_sparse_product(const std::vector<int>& rows,
                                       const std::vector<int>& columns,
                                       const std::vector<double>& entries,
                                       const Rcpp::NumericMatrix& values, int count) {
  const int inner = values.nrow();
  const auto is_within = [](const std::vector<int>& positions, int most) {
    return std::all_of(positions.begin(), positions.end(),
                       [=](int at) { return at >= 1 && at <= most; });
  };
  if (rows.size() != entries.size() || columns.size() != entries.size() ||
      !is_within(rows, count) || !is_within(columns, inner)) {
    Rcpp::stop("An entry is out of range.");
  }
  Rcpp::NumericMatrix product(count, values.ncol());
  for (int column = 0; column < values.ncol(); ++column) {
    const double* value = values.begin() + dbdtc::offset(column, inner);
    double* own = product.begin() + dbdtc::offset(column, count);
    for (std::size_t at = 0; at < entries.size(); ++at) {
      own[rows[at] - 1] += entries[at] * value[columns[at] - 1];
    }
  }
  return product;
}

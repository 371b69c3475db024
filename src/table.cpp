// Steps on a table's columns that would, in R, be much of the fixed cost of a call.

#include <Rcpp/Lightest>
#include <algorithm>
#include <cmath>
#include <string>

#include "dbdtc/points.h"

namespace {

bool is_label(SEXP text) { return text != NA_STRING && Rf_length(text) > 0; }

bool is_bare_finite(const Rcpp::RObject& values, int size) {
  return TYPEOF(values) == REALSXP && values.attributeNames().empty() &&
         Rf_xlength(values) == size &&
         std::all_of(REAL(values), REAL(values) + size,
                     [](double value) { return std::isfinite(value); });
}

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

// What encode_column() gives for each column, if all are bare finite doubles with distinct names.
// Otherwise NULL.
// [[Rcpp::export(rng = false)]]
SEXP cpp_plain_variables(const Rcpp::List& table, int size) {
  const Rcpp::RObject labels = table.names();
  if (Rf_length(labels) == 0 || Rf_any_duplicated(labels, FALSE) > 0) return R_NilValue;
  Rcpp::List variables(table.size());
  for (int column = 0; column < table.size(); ++column) {
    const Rcpp::RObject values = table[column];
    if (!is_label(STRING_ELT(labels, column)) || !is_bare_finite(values, size)) return R_NilValue;
    const Rcpp::RObject label = Rf_ScalarString(STRING_ELT(labels, column));
    const Rcpp::List axes = Rcpp::List::create(values);
    variables[column] =
        Rcpp::List::create(Rcpp::Named("label") = label, Rcpp::Named("kind") = "numeric",
                           Rcpp::Named("width") = 1, Rcpp::Named("axes") = axes);
  }
  return variables;
}

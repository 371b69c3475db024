# A sparse matrix whose product with some values gives terms to be squared and summed, and the
# degrees of `freedom` of that sum. Its rows are numbered from 1 without gaps.
new_contrasts <- function(row, column, value, freedom = Inf) {
  list(row = row, column = column, value = value, freedom = freedom)
}

no_contrasts <- function() {
  new_contrasts(integer(), integer(), numeric())
}

contrast_terms <- function(contrasts, values) {
  if (isS4(values)) {
    dims <- c(max(contrasts$row), nrow(values))
    sparse <- Matrix::sparseMatrix(
      contrasts$row, contrasts$column, x = contrasts$value, dims = dims
    )
    return(sparse %*% values)
  }
  products <- contrasts$value * values[contrasts$column, , drop = FALSE]
  terms <- sum_by(products, contrasts$row)
  # A constant leaves only rounding error.
  replace(terms, abs(terms) <= last_digits * sum_by(abs(products), contrasts$row), 0)
}

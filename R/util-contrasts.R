# A sparse matrix whose product with some values gives terms to be squared and summed, and the
# degrees of `freedom` of that sum. Its rows are numbered from 1 without gaps.
new_contrasts <- function(row, column, value, freedom = Inf) {
  list(row = row, column = column, value = value, freedom = freedom)
}

# Contrasts in which an entry that `is_cell` is for all the values of its column's `cell`, times
# their `weight`. Each cell is summed once, so many ties take no more time than as many single
# values. A cell is named by its first member.
cell_contrasts <- function(row, column, value, is_cell, cell, weight = 1 + 0 * cell,
                           freedom = Inf) {
  is_sum <- is_cell & tabulate(cell, length(cell))[column] > 1
  value <- ifelse(is_cell & !is_sum, value * weight[column], value)
  contrasts <- new_contrasts(row, column, value, freedom)
  if (any(is_sum)) {
    summed <- unique(column[is_sum])
    members <- which(cell %in% summed)
    contrasts$sums <- new_contrasts(match(cell[members], summed), members, weight[members])
    contrasts$source <- replace(column, is_sum, length(cell) + match(column[is_sum], summed))
  }
  contrasts
}

no_contrasts <- function() {
  new_contrasts(integer(), integer(), numeric())
}

contrast_terms <- function(contrasts, values) {
  column <- contrasts$source %||% contrasts$column
  if (!is.null(contrasts$sums)) values <- rbind(values, contrast_terms(contrasts$sums, values))
  if (isS4(values)) {
    dims <- c(max(contrasts$row), nrow(values))
    sparse <- Matrix::sparseMatrix(contrasts$row, column, x = contrasts$value, dims = dims)
    return(sparse %*% values)
  }
  products <- contrasts$value * values[column, , drop = FALSE]
  terms <- sum_by(products, contrasts$row)
  # A constant leaves only rounding error.
  replace(terms, abs(terms) <= last_digits * sum_by(abs(products), contrasts$row), 0)
}

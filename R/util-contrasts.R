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
  if (!is.null(contrasts$sums)) values <- rbind(values, contrast_terms(contrasts$sums, values))
  product <- function(entries, values) {
    column <- contrasts$source %||% contrasts$column
    cpp_sparse_product(contrasts$row, column, entries, values, max(contrasts$row, 0))
  }
  terms <- product(contrasts$value, values)
  # A constant leaves only rounding error.
  replace(terms, abs(terms) <= last_digits * product(abs(contrasts$value), abs(values)), 0)
}

# The product of the transposed `contrasts` of `count` values with some `terms`.
transposed_terms <- function(contrasts, terms, count) {
  column <- contrasts$source %||% contrasts$column
  cells <- max(contrasts$sums$row, 0)
  values <- cpp_sparse_product(column, contrasts$row, contrasts$value, terms, count + cells)
  if (cells == 0) {
    return(values)
  }
  of_cells <- values[count + seq_len(cells), , drop = FALSE]
  values[seq_len(count), , drop = FALSE] + transposed_terms(contrasts$sums, of_cells, count)
}

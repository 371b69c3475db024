# One number for each combination of `codes`: the position of its first occurrence.
crossed_codes <- function(codes) {
  crossed <- 1
  for (more in codes) {
    if (length(crossed) > 1 && !anyNA(more) && all(more == more[1])) next
    both <- match(more, more)
    if (length(crossed) > 1) both <- (crossed - 1) * length(more) + both
    crossed <- if (length(crossed) > 1) match(both, both) else both
  }
  crossed
}

# Numbers the different `codes` from 1, in the order in which they first occur.
renumbered <- function(codes) {
  if (isTRUE(all(codes == codes[1]))) rep(1L, length(codes)) else match(codes, unique(codes))
}

# Rows of a `matrix` that are equal, and agree in the further `codes`, are one cell. This gives each
# the position of its cell's first row.
tied_cells <- function(matrix, codes = list()) {
  if (ncol(matrix) > 0 && !anyDuplicated(matrix[, ncol(matrix)])) {
    return(seq_len(nrow(matrix)))
  }
  crossed_codes(c(lapply(seq_len(ncol(matrix)), function(column) matrix[, column]), codes))
}

# Of some `members`, the first `count` of each `cell`. They have the same `count` nearest cells.
first_in_cells <- function(members, cell, count) {
  cell <- cell[members]
  if (all(cell == members)) {
    return(members)
  }
  ranked <- order(cell)
  members[sort(ranked[seq_along(ranked) - match(cell[ranked], cell[ranked]) < count])]
}

# For each of the `wanted` classes in turn, the positions `at` which `class` has it, and the one of
# `wanted` that each is `of`.
class_members <- function(class, wanted, count) {
  sizes <- tabulate(class, count)
  list(
    at = order(class)[sequence(sizes[wanted], (cumsum(sizes) - sizes + 1L)[wanted])],
    of = rep(seq_along(wanted), sizes[wanted])
  )
}

is_constant_within <- function(codes, class) {
  class <- class[!is.na(codes)]
  codes <- codes[!is.na(codes)]
  all(codes == codes[match(class, class)])
}

# Whether `codes` vary, and only from one class to another.
splits_classes <- function(codes, class) {
  is_constant_within(codes, class) && !is_constant(codes[!is.na(codes)])
}

# The values in each class from 1 to `count`. factor() would take far longer, by way of text.
split_by <- function(values, class, count) {
  class <- structure(as.integer(class), levels = as.character(seq_len(count)), class = "factor")
  unname(split(values, class))
}

# `count` logical values, which are TRUE `at` some positions.
marked <- function(at, count) {
  replace(logical(count), at, TRUE)
}

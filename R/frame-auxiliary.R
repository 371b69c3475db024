# The one way from a frame to the numeric matrix that the core reads. Column j of `matrix` is
# (value - centre[j]) / spread[j], and each of `variables` has `width` consecutive columns.
# With `codes`, a variable of many categories has one column, at the end, and the matrix has the
# attribute "caps": see Points in the core. `x` is what the frame was made from. For `costs`, see
# prob_for_dbd().
auxiliary_data <- function(frame, vars, scale, arg = "vars", strata = NULL, codes = TRUE,
                           x = NULL, costs = NULL) {
  scale <- check_flag(scale, "scale")
  values <- select_values(vars, frame, arg)
  values <- c(values, cost_variable(costs, values))
  if (".measure" %in% names(values)) {
    abort("{.var .measure} is a size measure, not a variable.", "Leave it out of {.arg {arg}}.")
  }
  encoded <- .mapply(encode_column, list(values, names(values)), list(frame, strata, arg))
  encoded <- with_marked_gaps(unlist(encoded, FALSE), frame_size(frame), scale)
  if (codes) encoded <- with_coded_categories(encoded)
  auxiliary <- encoded_matrix(encoded, frame_size(frame), scale, if (is.null(vars)) x)
  if (!scale) check_magnitude(auxiliary$matrix)
  if (!is.finite(sum(auxiliary$centre, auxiliary$spread))) {
    abort("The values in {.arg x} are too extreme to standardise.", "Change their unit.")
  }
  for (index in seq_along(encoded)) encoded[[index]]$axes <- NULL
  c(auxiliary, list(variables = encoded, scaled = scale))
}

encoded_matrix <- function(encoded, size, scale, x) {
  width <- sum(vapply(encoded, `[[`, 1L, "width"))
  check_memory(
    double_bytes * size * width, "A table of {big(size)} units by {big(width)} columns",
    "Use fewer variables or categories."
  )
  if (!scale && is_bare_matrix(x) && ncol(x) == width && !anyNA(x)) {
    # It is the matrix already, and a copy of a large one costs as much as compressing it.
    return(list(matrix = x, centre = numeric(width), spread = rep(1, width)))
  }
  cpp_auxiliary_matrix(encoded, size, width, scale)
}

is_bare_matrix <- function(x) {
  is.double(x) && is.matrix(x) && all(names(attributes(x)) %in% c("dim", "dimnames")) &&
    is.null(rownames(x))
}

# A few categories keep their indicators, along which the start and the variance fit a trend.
with_coded_categories <- function(encoded) {
  most_indicators <- 15
  is_many <- vapply(encoded, function(one) one$width > most_indicators, TRUE)
  coded <- lapply(encoded[is_many], replace, c("kind", "width"), list("coded", 1L))
  c(encoded[!is_many], coded)
}

check_magnitude <- function(matrix) {
  largest <- cpp_magnitude(matrix)
  # Sums of squares of values beyond this would leave the range of a double.
  extreme <- 1e100
  if (largest > extreme || (largest > 0 && largest < 1 / extreme)) {
    abort(
      "The values in {.arg x} are of size {format(largest, digits = 1)}, which is too extreme for
       distances.",
      "Use {.code scale = TRUE}, or change their unit."
    )
  }
}

# A variable's values as the user gave them. Not for a location.
decode_variable <- function(auxiliary, index, rows) {
  variable <- auxiliary$variables[[index]]
  before <- sum(vapply(auxiliary$variables[seq_len(index - 1)], `[[`, 1L, "width"))
  columns <- before + seq_len(variable$width)
  block <- t(auxiliary$matrix[rows, columns, drop = FALSE])
  values <- t(block * auxiliary$spread[columns] + auxiliary$centre[columns])
  switch(variable$kind,
    categorical = factor(max.col(values, "first"), seq_along(variable$levels), variable$levels),
    coded = factor(round(values), seq_along(variable$levels), variable$levels),
    ordered = ordered(round(values), seq_along(variable$levels), variable$levels),
    date = .Date(values[, 1]),
    time = .POSIXct(values[, 1], "UTC"),
    values[, 1]
  )
}

# Some rows of an auxiliary matrix, for the core.
matrix_rows <- function(matrix, rows) {
  `attr<-`(matrix[rows, , drop = FALSE], "caps", attr(matrix, "caps"))
}

# For each column, the most that a gap in it counts.
column_caps <- function(matrix) {
  c(rep(Inf, ncol(matrix) - length(attr(matrix, "caps"))), attr(matrix, "caps"))
}

# The squared distance between each of `rows` and its partner in `others`.
squared_gaps <- function(auxiliary, rows, others) {
  matrix <- auxiliary$matrix
  gaps <- abs(matrix[rows, , drop = FALSE] - matrix[others, , drop = FALSE])
  rowSums(pmin(gaps, rep(column_caps(matrix), each = length(rows)))^2)
}

# For each of `rows`, the positions in `candidates` of its `count` nearest, with all ties.
nearest_among <- function(auxiliary, rows, candidates, count) {
  cpp_nearest(auxiliary$matrix, rows, candidates, count, runtime())
}

# The columns along which a linear trend makes sense.
trend_columns <- function(matrix) {
  is_numeric <- column_caps(matrix) == Inf
  if (all(is_numeric)) matrix else matrix[, is_numeric, drop = FALSE]
}

# The logarithm of the `costs`, unless that or the cost is among the design's variables `values`.
cost_variable <- function(costs, values) {
  if (is_constant(costs)) {
    return(NULL)
  }
  logarithms <- log(costs)
  is_cost <- function(one) {
    is.numeric(one) && length(one) == length(costs) &&
      (isTRUE(all(as_numbers(one) == costs)) || isTRUE(all(as_numbers(one) == logarithms)))
  }
  if (!any(vapply(values, is_cost, TRUE))) list("log(cost)" = logarithms)
}

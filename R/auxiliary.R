# The one way from a frame to the numeric matrix that the core reads. Column j of `matrix` is
# (value - centre[j]) / spread[j], and each of `variables` has `width` consecutive columns.
auxiliary_data <- function(frame, vars, scale, arg = "vars", strata = NULL) {
  scale <- check_flag(scale, "scale")
  values <- select_values(vars, frame, arg)
  if (".measure" %in% names(values)) {
    abort("{.var .measure} is a size measure, not a variable.", "Leave it out of {.arg {arg}}.")
  }
  encoded <- unlist(.mapply(encode_column, list(values, names(values)), list(frame, strata)), FALSE)
  size <- frame_size(frame)
  width <- sum(vapply(encoded, `[[`, 1L, "width"))
  check_memory(
    8 * size * width, "A table of {big(size)} units by {big(width)} columns",
    "Use fewer variables or categories."
  )
  auxiliary <- cpp_auxiliary_matrix(encoded, size, width, scale)
  if (!scale) check_magnitude(auxiliary$matrix)
  if (!is.finite(sum(auxiliary$centre, auxiliary$spread))) {
    abort("The values in {.arg x} are too extreme to standardise.", "Change their unit.")
  }
  for (index in seq_along(encoded)) encoded[[index]]$axes <- NULL
  c(auxiliary, list(variables = encoded, scaled = scale))
}

check_magnitude <- function(matrix) {
  largest <- cpp_magnitude(matrix)
  if (largest > 1e100 || (largest > 0 && largest < 1e-100)) {
    abort(
      "The values in {.arg x} are of size {format(largest, digits = 1)}, which is too extreme for
       distances.",
      "Use {.code scale = TRUE}, or change their unit."
    )
  }
}

# A variable's values as the user gave them. Not for a location.
decode_variable <- function(auxiliary, index) {
  variable <- auxiliary$variables[[index]]
  before <- sum(vapply(auxiliary$variables[seq_len(index - 1)], `[[`, 1L, "width"))
  columns <- before + seq_len(variable$width)
  block <- t(auxiliary$matrix[, columns, drop = FALSE])
  values <- t(block * auxiliary$spread[columns] + auxiliary$centre[columns])
  switch(variable$kind,
    categorical = factor(variable$levels[max.col(values, "first")], variable$levels),
    ordered = ordered(variable$levels[round(values)], variable$levels),
    date = .Date(values[, 1]),
    time = .POSIXct(values[, 1], "UTC"),
    values[, 1]
  )
}

# The squared distance between each of `rows` and its partner in `others`.
squared_gaps <- function(auxiliary, rows, others) {
  rowSums((auxiliary$matrix[rows, , drop = FALSE] - auxiliary$matrix[others, , drop = FALSE])^2)
}

# For each of `rows`, the positions in `candidates` of its `count` nearest, with all ties.
nearest_among <- function(auxiliary, rows, candidates, count) {
  cpp_nearest(auxiliary$matrix, rows, candidates, count, runtime())
}

# Some rows of the matrix, for the core.
site_points <- function(auxiliary, rows) {
  auxiliary$matrix[rows, , drop = FALSE]
}

# Some rows as coordinates in which distances are Euclidean.
site_coordinates <- function(auxiliary, rows) {
  auxiliary$matrix[rows, , drop = FALSE]
}

# The columns along which a linear trend makes sense.
trend_columns <- function(auxiliary, rows = NULL) {
  if (is.null(rows)) auxiliary$matrix else auxiliary$matrix[rows, , drop = FALSE]
}

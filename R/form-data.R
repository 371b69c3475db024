check_field_data <- function(data) {
  if (inherits(data, "SpatVector")) data <- as_sf(data)
  if (!is.data.frame(data)) {
    abort(
      "{.arg data} must be a data frame, not {describe(data)}.",
      "Give the drawn sample with its measurements."
    )
  }
  columns <- as.list(data)[seq_along(data)]
  new_table(columns[!vapply(columns, inherits, TRUE, "sfc")], nrow(data))
}

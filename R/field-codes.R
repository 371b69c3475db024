# Numbers that commonly stand for a missing value: runs of nines, and the least 16-bit integer.
missing_codes <- local({
  nines <- 10^(2:9) - 1
  c(-9, -32768, outer(c(nines, nines[-1] - 1, 99.9, 99.99, 999.9, 9999.9), c(-1, 1)))
})

# A raster of single-precision numbers marks its empty cells with one below this.
least_single <- -1e38

# Warns of values such as -9999 that stand far from the rest of their column.
warn_about_codes <- function(data, columns, is_needed) {
  for (name in intersect(columns, names(data))) {
    values <- as_numbers(data[[name]])[is_needed]
    is_code <- values %in% missing_codes | values < least_single & is.finite(values)
    others <- values[!is_code & is.finite(values)]
    if (!any(is_code) || length(others) == 0) next
    # Twice the range of the others away from them, or below 0 where they are not.
    reach <- 2 * diff(range(others))
    least <- if (min(others) >= 0) max(min(others) - reach, 0) else min(others) - reach
    far <- unique(values[is_code & (values < least | values > max(others) + reach)])
    if (length(far) > 0) {
      warn(
        "{.var {name}} has {enumerate(far)}, which looks like a code for a missing value, and counts
         as a number.",
        "Turn it into {.code NA}, as {.arg na} in {.fn read_sites} does, and see {.arg missing}."
      )
    }
  }
}

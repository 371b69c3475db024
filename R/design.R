# Raise this when the fields change, and teach check_design() to read the older formats.
format_version <- 1L

# `parts` has an entry per stratum, or one without a name: its `samples` (n by M, rows of the
# frame), whether it is `conditional`, its `energy`, `energy_se` (0 if exact) and `trace`, and the
# `mean_distance` between its units.
new_design <- function(method, frame, auxiliary, prob, strata, parts) {
  design <- list(
    format_version = format_version, method = method, frame = frame, auxiliary = auxiliary,
    prob = prob, strata = strata, parts = parts
  )
  class(design) <- "dbd"
  design
}

design_groups <- function(design) {
  stratum_rows(design$strata, length(design$prob))
}

is_conditional <- function(design) {
  any(vapply(design$parts, `[[`, TRUE, "conditional"))
}

part_sizes <- function(design) {
  vapply(design$parts, function(part) nrow(part$samples), 1L)
}

part_supports <- function(design) {
  vapply(design$parts, function(part) ncol(part$samples), 1L)
}

# " in stratum "a"", or nothing.
stratum_phrase <- function(design, index) {
  if (is.null(design$strata)) "" else paste(" in stratum", quoted(names(design$parts)[index]))
}

# The stratum of each of `rows`, as a number.
stratum_of <- function(design, rows) {
  if (is.null(design$strata)) rep(1L, length(rows)) else as.integer(design$strata[rows])
}

# Each stratum's typical weight. Values y / prob compare across strata once they are divided by it.
stratum_weights <- function(design) {
  vapply(design_groups(design), function(rows) {
    prob <- design$prob[rows]
    prob <- prob[prob > 0 & prob < 1]
    if (length(prob) == 0) 1 else 1 / mean(prob)
  }, 1, USE.NAMES = FALSE)
}

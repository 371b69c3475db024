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

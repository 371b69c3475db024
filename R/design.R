# Raise this when the fields change, and teach upgrade_design() to read the older formats.
format_version <- 2L

# `parts` has an entry per stratum, or one without a name: its `samples` (n by M, rows of the
# frame), whether it is `conditional`, its `energy`, `energy_se` (0 if exact) and `trace`, and the
# `mean_distance` between its units. `weights` has each stratum's typical weight.
#
# `joint` is NULL if the strata are drawn independently. Otherwise the k-th samples of all parts
# belong together, and it has the last four figures for the whole sample. `spacing` is NULL without
# a minimum distance: see spacing_record().
new_design <- function(method, frame, auxiliary, prob, strata, weights, parts, joint = NULL,
                       spacing = NULL) {
  design <- list(
    format_version = format_version, method = method, frame = frame, auxiliary = auxiliary,
    prob = prob, strata = strata, parts = parts, weights = weights, joint = joint, spacing = spacing
  )
  class(design) <- "dbd"
  design
}

# Format 1 had independent strata, no minimum distance, no coded variables and no `weights`.
upgrade_design <- function(design) {
  weights <- stratum_weights(design$prob, design_groups(design))
  new_design(
    design$method, design$frame, design$auxiliary, design$prob, design$strata, weights, design$parts
  )
}

is_joint <- function(design) {
  !is.null(design[["joint"]])
}

# The samples of a joint design, or of one without strata.
whole_samples <- function(design) {
  do.call(rbind, unname(lapply(design$parts, `[[`, "samples")))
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

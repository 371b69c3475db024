# Raise this when the fields change, and add an upgrade from the format before.
format_version <- 3L

# `parts` has an entry per stratum, or one without a name: its `samples` (n by M, rows of the
# frame), whether it is `conditional`, its `energy`, `energy_se` (0 if exact) and `trace`, and the
# `mean_distance` between its units. `weights` has each stratum's typical weight.
#
# `joint` is NULL if the strata are drawn independently. Otherwise the k-th samples of all parts
# belong together, and it has the last four figures for the whole sample. `spacing` is NULL without
# a minimum distance: see spacing_record().
#
# `certain_sizes` has the sizes of the units with probability 1, and `sized_reserves` says whether a
# reserve is chosen by its size too. `panels` is NULL without them: see with_nested_panels().
new_design <- function(method, frame, auxiliary, prob, strata, weights, parts, joint = NULL,
                       certain_sizes = numeric()) {
  design <- list(
    format_version = format_version, method = method, frame = frame, auxiliary = auxiliary,
    prob = prob, strata = strata, parts = parts, weights = weights, joint = joint, spacing = NULL,
    certain_sizes = certain_sizes, sized_reserves = TRUE, panels = NULL
  )
  class(design) <- "dbd"
  design
}

# An upgrade runs just before the first `field` that it adds is checked, so it can trust the others.
upgraded_for <- function(field, design) {
  switch(field,
    weights = if (design$format_version == 1) upgrade_to_format_2(design) else design,
    certain_sizes = if (design$format_version <= 2) upgrade_to_format_3(design) else design,
    design
  )
}

# Format 1 had independent strata, no minimum distance, no coded variables and no `weights`.
upgrade_to_format_2 <- function(design) {
  weights <- stratum_weights(design$prob, design_groups(design))
  design[c("weights", "joint", "spacing")] <- list(weights, NULL, NULL)
  design
}

# Format 2 had no panels, kept no sizes, and chose reserves by the auxiliary variables alone.
upgrade_to_format_3 <- function(design) {
  design$certain_sizes <- certain_sizes(design$prob, design_groups(design), design$weights)
  design[c("sized_reserves", "panels")] <- list(FALSE, NULL)
  design$format_version <- format_version
  design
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

panel_total <- function(design) {
  design[["panels"]]$count %||% 1L
}

is_nested <- function(design) {
  !is.null(design[["panels"]])
}

# The number of sites in each stratum that are left to chance.
random_sizes <- function(design) {
  vapply(design$parts, function(part) sum(design$prob[part$samples[, 1]] < 1), 1L)
}

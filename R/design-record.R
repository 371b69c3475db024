# Raise this when the fields change, and add an upgrade from the format before.
format_version <- 6L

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
#
# For `specification`, see new_specification(). `earlier` is NULL unless the design is an update:
# see earlier_record(). `departed` has the rows, in the frame of the design
# that an update follows, of the units that are not in its own. It is empty if they are not known.
new_design <- function(method, frame, auxiliary, prob, strata, weights, parts, joint = NULL,
                       certain_sizes = numeric()) {
  design <- list(
    format_version = format_version, method = method, frame = frame, auxiliary = auxiliary,
    prob = prob, strata = strata, parts = parts, weights = weights, joint = joint, spacing = NULL,
    certain_sizes = certain_sizes, sized_reserves = TRUE, panels = NULL, specification = NULL,
    earlier = NULL, departed = integer()
  )
  class(design) <- "dbd"
  design
}

is_update <- function(design) {
  !is.null(design[["earlier"]])
}

# Whether one number picks the sample in all strata.
has_one_list <- function(design) {
  is_joint(design) || is_update(design)
}

# A name by which an update knows the design that it follows.
design_mark <- function(design) {
  numbers <- if (design$method == "earlier") {
    round(design$prob * mark_modulus)
  } else {
    unlist(lapply(design$parts, `[[`, "samples"), use.names = FALSE)
  }
  at <- thinned_rows(length(numbers))
  sums <- sum(((numbers[at] %% mark_modulus) * (at %% mark_modulus)) %% mark_modulus)
  sprintf("%s-%d-%.0f-%.0f", design$method, length(design$prob), 1 * length(numbers), sums)
}

# A prime whose square is exact in a double.
mark_modulus <- 10000019

is_joint <- function(design) {
  !is.null(design[["joint"]])
}

# The samples of a design that has one list, or no strata.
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

# What an update's record `earlier` has of the design just before it.
parent_record <- function(earlier) {
  utils::tail(earlier$ancestors, 1)[[1]]
}

# The rows of the sites that an update follows, as far as they are still in the frame.
earlier_rows <- function(design) {
  rows <- parent_record(design$earlier)$rows
  rows[!is.na(rows)]
}

# The fewest and the most sites that a panel has, without the certainty units.
panel_size_range <- function(design) {
  count <- panel_total(design)
  if (!is_update(design) || count == 1) {
    share <- sum(random_sizes(design)) / count
    return(c(floor(share), ceiling(share)))
  }
  range(panel_sizes(design$panels$labels, count))
}

# The sites that some strata's `labels` give each of `count` panels (rows) in each sample.
panel_sizes <- function(labels, count) {
  labels <- do.call(rbind, unname(labels))
  cell <- (labels + count * (col(labels) - 1L))[labels > 0]
  matrix(tabulate(cell, count * ncol(labels)), count)
}

# From each earlier format of a saved design to the next.

# An upgrade runs just before the first `field` that it adds is checked, so it can trust the others.
upgraded_for <- function(field, design) {
  switch(field,
    weights = if (design$format_version == 1) upgrade_to_format_2(design) else design,
    certain_sizes = if (design$format_version <= 2) upgrade_to_format_3(design) else design,
    earlier = if (design$format_version <= 3) upgrade_to_format_4(design) else design,
    departed = if (design$format_version <= 4) upgrade_to_format_5(design) else design,
    specification = if (design$format_version <= 5) upgrade_to_format_6(design) else design,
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
  design
}

# Format 3 had no updates.
upgrade_to_format_4 <- function(design) {
  design["earlier"] <- list(NULL)
  design
}

# An update in format 4 knew how many units had left the frame, but not which.
upgrade_to_format_5 <- function(design) {
  design$departed <- integer()
  design
}

upgrade_to_format_6 <- function(design) {
  design$specification <- tryCatch(migrated_specification(design), error = function(cause) NULL)
  design$format_version <- format_version
  design
}

# Formats up to 5 kept `prob` and `strata` as text in a `request`, if at all, and `vars` only as the
# labels of the variables.
migrated_specification <- function(design) {
  request <- design[["request"]]
  as_call <- function(text, is_none) {
    text <- text %||% if (is_none) "" else NA
    if (is.na(text)) NA else if (text != "") str2lang(text)[[2]]
  }
  is_equal <- all(vapply(by_stratum(design$prob, design_groups(design)), is_constant, TRUE))
  prob <- as_call(request$prob, is_equal)
  list(
    n = request$n, vars = if (!is.null(design$auxiliary)) labelled_terms(design), prob = prob,
    strata = as_call(request$strata, is.null(design$strata)),
    min_per_stratum = request$min_per_stratum %||% 1,
    sizes = if (is.language(prob)) design_sizes(design, seq_along(design$prob))
  )
}

labelled_terms <- function(design) {
  columns <- names(design$frame$data)
  # Marks for gaps are made anew for each frame, and the costs came with the probabilities.
  variables <- Filter(function(one) is.null(one$marks_gaps), design$auxiliary$variables)
  labels <- unique(vapply(variables, `[[`, "", "label"))
  labels <- labels[labels != "log(cost)" | "cost" %in% columns]
  terms <- lapply(stats::setNames(nm = labels), function(label) {
    parsed <- if (!label %in% columns) tryCatch(str2lang(label), error = function(cause) NULL)
    parsed %||% as.name(label)
  })
  if (length(terms) > 0) joined_terms(terms, design$frame)
}

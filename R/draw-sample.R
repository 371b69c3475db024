#' Draw a sample
#'
#' Selects one of the design's M samples with equal probability. If the strata are independent, one
#' is selected in each stratum. A saved design and a seed always give the same sample.
#'
#' @section Panels:
#' A design from `dbd(panels = k)` has each sample partitioned into `k` panels. The drawn sample
#' numbers them in the column `.panel`, in a random order unless `which` is given. A certainty unit,
#' whose inclusion probability is 1, has a row in each panel. `.prob` and `.weight` are those of the
#' whole sample, and the estimators adjust them to the panels that you give.
#'
#' For other designs, `panels = k` draws `k` samples with no unit in common, each with the design's
#' inclusion probabilities. This needs a design in which no unit is in two samples. That is so if
#' `n` divides the population size N, or if the design was built with a `support` from `k` to
#' `1 / max(prob)`. The union of such samples is less well balanced than a sample that [dbd()] has
#' partitioned into panels.
#'
#' @section Reserves:
#' A reserve is a substitute for a site that cannot be measured. `reserves = r` adds for each site
#' the `r` most similar unselected units of the same stratum, in the order in which to try them.
#' With unequal probabilities, they also have about the same size measure as the site. No unit is
#' used twice, and every site gets its first reserve before any gets a second. If a stratum has too
#' few unselected units, some sites get fewer reserves, and a message says so. With `min_distance`
#' in [dbd()], a reserve keeps that distance from the other sites of the sample.
#'
#' A reserve has the `.prob` and `.weight` of its site, whose unit number is in `.replaces`. Its own
#' probability of selection is unknown, so substitution risks bias: see [field_results].
#'
#' @inheritParams refine_design
#' @param ... Must be empty. It makes you name the arguments that follow.
#' @param which The number of the sample to return, from 1 to M, in place of a random one. With
#'   `panels`, give one number for each panel. In a stratified design the number applies to every
#'   stratum. If the strata are independent, you may instead give a vector named by stratum. A
#'   sample that you choose is not a probability sample.
#' @param panels The number of disjoint samples.
#' @param reserves The number of reserves for each site.
#' @returns The selected rows of the frame as a data frame, or as `sf` for an `sf` or raster frame,
#'   with the columns `.unit`, `.prob` and `.weight` and, where they apply, `.stratum`, `.panel` and
#'   `.replaces` (`NA` for a site). The sites come first, by panel and unit number, and then each
#'   site's reserves.
#'
#'   In an `sf` result the geometry is the first column. [write_sites()] makes a field form of it.
#' @examples
#' design <- dbd(quakes, n = 5, vars = ~ lat + long + depth, control = dbd_control(effort = 0.1))
#' draw_sample(design)
#' draw_sample(design, panels = 2)
#' draw_sample(design, reserves = 1)
#' @export
draw_sample <- function(design, ..., which = NULL, panels = 1, reserves = 0) {
  check_given()
  check_dots_empty(...)
  design <- check_design(design)
  panels <- check_count(panels, "panels")
  reserves <- check_count(reserves, "reserves", min = 0)
  if (panels > 1) check_panels(design, panels)
  counts <- if (reserves > 0) reserve_counts(design, panels, reserves)
  columns <- chosen_columns(design, which, panels)
  drawn <- if (is_nested(design)) {
    draw_nested_panels(design, columns, is_random = is.null(which))
  } else {
    draw_separate_panels(design, columns, panels)
  }
  sites <- drawn$sites
  spare <- if (reserves > 0) drawn_reserves(design, drawn, reserves, counts)
  # For each row of the result, its site's position.
  site <- c(seq_along(sites), spare$site)
  rows <- c(sites, spare$row)
  prob <- design$prob[sites][site]
  extra <- list(.unit = units_of(design$frame, rows), .prob = prob, .weight = 1 / prob)
  extra$.stratum <- design$strata[rows]
  if (max(drawn$panel) > 1) extra$.panel <- drawn$panel[site]
  if (reserves > 0) extra$.replaces <- replace(extra$.unit[site], seq_along(sites), NA)
  frame_rows(design$frame, rows, extra)
}

draw_separate_panels <- function(design, columns, panels) {
  sites <- unlist(lapply(seq_len(panels), function(panel) {
    rows <- Map(function(part, column) part$samples[, column[panel]], design$parts, columns)
    sort(unlist(rows, use.names = FALSE))
  }))
  list(sites = sites, panel = rep(seq_len(panels), each = length(sites) / panels))
}

# For each stratum, the sample of each panel. Saved designs rely on these exact calls to the
# generator: one sample.int() for each stratum, in order, or one for a joint design.
chosen_columns <- function(design, which, panels) {
  if (!is.null(which) && !is.vector(which) && !is.numeric(which)) check_which(which, 1, panels)
  supports <- part_supports(design)
  if (is_joint(design)) {
    if (!is.null(names(which))) {
      abort("The strata of a joint design share their samples.", "Give {.arg which} without names.")
    }
    which <- which %||% sample.int(supports[[1]], panels)
  }
  if (is.null(which)) {
    return(lapply(supports, sample.int, size = panels))
  }
  if (!is.null(design$strata) && !is.null(names(which))) {
    names(which) <- stratum_names(names(which), design$strata)
    if (!setequal(names(which), names(supports)) || anyDuplicated(names(which))) {
      abort(
        "{.arg which} must name each stratum once.",
        "The strata are {enumerate(quoted(names(supports)))}."
      )
    }
    return(Map(check_which, as.list(which)[names(supports)], supports, panels))
  }
  rep(list(check_which(which, min(supports), panels)), length(supports))
}

check_which <- function(which, support, panels) {
  if (panels > 1 && (!is.numeric(which) || length(which) != panels || anyDuplicated(which))) {
    abort("{.arg which} must be {panels} different sample numbers, one for each panel.")
  }
  vapply(
    if (panels > 1) as.list(which) else list(which), check_count, 1L,
    arg = "which", max = support, hint = "The design has M = {big(max)} sample{cli::qty(max)}{?s}."
  )
}

# 1 / prob may fall this far short of a whole number through rounding.
reciprocal_slack <- 1e-9

check_panels <- function(design, panels) {
  if (is_nested(design)) {
    abort(
      "The design has {panel_total(design)} panels of its own.",
      "Leave out {.arg panels}: the drawn sample has them in {.var .panel}."
    )
  }
  most <- floor(1 / max(design$prob) + reciprocal_slack)
  if (panels > most) {
    abort(
      "{.arg panels} is {panels}, but a unit with inclusion probability
       {figure(max(design$prob))} allows only {most} disjoint sample{?s}.",
      "Ask for fewer panels, or build a design with a smaller {.arg n} or more even {.arg prob}."
    )
  }
  for (index in seq_along(design$parts)) {
    samples <- design$parts[[index]]$samples
    if (ncol(samples) < panels || anyDuplicated(as.vector(samples))) {
      abort(
        paste(
          "The design cannot give {panels} disjoint {.arg panels}{stratum_phrase(design, index)}:",
          if (ncol(samples) < panels) "it has too few samples." else "its samples share units."
        ),
        "Build it with {.fn dbd} and {.code support = {most}}. Any {.arg support} from {panels} to
         {most} gives disjoint samples."
      )
    }
  }
}

# The `sites` of the samples in `columns` and their `panel`, in that order. Saved designs rely on
# this one call to the generator. A certainty unit is listed in every panel.
draw_nested_panels <- function(design, columns, is_random) {
  count <- panel_total(design)
  column_of <- function(matrix, column) matrix[, column]
  sites <- unlist(Map(column_of, lapply(design$parts, `[[`, "samples"), columns), use.names = FALSE)
  labels <- unlist(Map(column_of, design$panels$labels, columns), use.names = FALSE)
  numbers <- if (is_random) sample.int(count) else seq_len(count)
  certain <- sites[labels == 0]
  panel <- c(numbers[labels], rep(seq_len(count), each = length(certain)))
  sites <- c(sites[labels > 0], rep(certain, count))
  lapply(list(sites = sites, panel = panel), `[`, order(panel, sites))
}

#' Draw a sample
#'
#' Picks one of the design's samples at random, in each independent stratum. A saved design and a
#' seed always give the same sample.
#'
#' @section Panels:
#' A design from `dbd(panels = k)` gives its sample with `.panel` from 1 to `k`, in a random order
#' unless `which` is given. A unit with probability 1 has a row in each panel. `.prob` and `.weight`
#' are those of the whole sample, and the estimators adjust them to the panels that you give.
#'
#' For other designs, `panels = k` draws `k` samples with no unit in common, each with the design's
#' inclusion probabilities. That needs a design in which no unit is in two samples. It has that if
#' `n` divides N, or if it was built with a `support` from `k` to `1 / max(prob)`. Together they are
#' less well balanced than nested panels are.
#'
#' @section Reserves:
#' `reserves = r` adds for each site its `r` most similar unselected units of the same stratum, in
#' the order in which to try them. With unequal probabilities they are of about the site's size too.
#' No unit is used twice: every site gets its first reserve before any gets a second. A stratum with
#' too few unselected units gives what it has, with a message. With `min_distance` in [dbd()], a
#' reserve keeps it from the other sites of its sample.
#'
#' A reserve has the `.prob` and `.weight` of its site, whose unit number is in
#' `.replaces`. It had no known chance of selection, so using it risks bias: see
#' [field_results].
#'
#' @inheritParams refine_design
#' @param ... Must be empty. It makes you name the arguments that follow.
#' @param which The number of the sample to return, from 1 to M, in place of a random one: one for
#'   each panel. In a stratified design it holds for every stratum, or, if they are
#'   independent, is a vector named by stratum.
#'   A sample that you choose is not a probability sample.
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

check_panels <- function(design, panels) {
  if (is_nested(design)) {
    abort(
      "The design has {panel_total(design)} panels of its own.",
      "Leave out {.arg panels}: the drawn sample has them in {.var .panel}."
    )
  }
  most <- floor(1 / max(design$prob) + 1e-9)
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
# this one call to the generator. A certain unit is listed in every panel.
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

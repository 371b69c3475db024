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
#' @section An order for the field:
#' With `ordered = TRUE` the column `.rank` numbers the sites from 1 in each stratum. The first
#' \eqn{j} of a stratum's \eqn{m} sites are a balanced sample, in which each unit has \eqn{j / m}
#' of its inclusion probability. So draw more sites than you expect to need: the crew may stop after
#' any site, or go on down the list when sites turn out to be out of scope. Certainty units come
#' first, are always due, and count in neither \eqn{j} nor \eqn{m}.
#'
#' `.prob` and `.weight` are those of the whole sample, and the estimators adjust them to the sites
#' that you give: see [field_results]. The sites may be visited in any order, as long as none before
#' the last is left out. Do not let the measured values decide when to stop. A design with `panels`
#' is ordered by its panels already, and is refused.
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
#' @param ordered Whether to rank the sites, so that the field work can stop after any of them.
#' @returns The selected rows of the frame as a data frame, or as `sf` for an `sf` or raster frame,
#'   with the columns `.unit`, `.prob` and `.weight` and, where they apply, `.stratum`, `.panel` and
#'   `.replaces` (`NA` for a site). The sites come first, by panel and unit number, and then each
#'   site's reserves. An ordered sample has `.rank`, and is listed by stratum and rank. A sample
#'   from [update_design()] has `.kept`, which says whether the unit was an earlier site.
#'
#'   In an `sf` result the geometry is the first column. [write_sites()] makes a field form of it.
#' @examples
#' design <- dbd(quakes, n = 5, vars = ~ lat + long + depth, control = dbd_control(effort = 0.1))
#' draw_sample(design)
#' draw_sample(design, panels = 2)
#' draw_sample(design, reserves = 1)
#' draw_sample(design, ordered = TRUE)
#' @export
draw_sample <- function(design, ..., which = NULL, panels = 1, reserves = 0, ordered = FALSE) {
  check_given()
  check_dots_empty(...)
  design <- check_design(design)
  panels <- check_count(panels, "panels")
  reserves <- check_count(reserves, "reserves", min = 0)
  ordered <- check_flag(ordered, "ordered")
  if (panels > 1) check_panels(design, panels)
  if (ordered) check_orderable(design, panels)
  counts <- if (reserves > 0) reserve_counts(design, panels, reserves)
  columns <- chosen_columns(design, which, panels)
  drawn <- if (is_nested(design)) {
    draw_nested_panels(design, columns, is_random = is.null(which))
  } else {
    draw_separate_panels(design, columns, panels)
  }
  sites <- drawn$sites
  spare <- if (reserves > 0) drawn_reserves(design, drawn, reserves, counts)
  rank <- if (ordered) field_ranks(design, sites)
  # For each row of the result, its site's position.
  site <- c(seq_along(sites), spare$site)
  rows <- c(sites, spare$row)
  prob <- design$prob[sites][site]
  extra <- list(.unit = units_of(design$frame, rows), .prob = prob, .weight = 1 / prob)
  extra$.stratum <- design$strata[rows]
  if (max(drawn$panel) > 1) extra$.panel <- drawn$panel[site]
  if (reserves > 0) extra$.replaces <- replace(extra$.unit[site], seq_along(sites), NA)
  if (is_update(design)) extra$.kept <- rows %in% earlier_rows(design)
  if (ordered) {
    extra$.rank <- rank[site]
    listed <- order(seq_along(site) > length(sites), stratum_of(design, rows), extra$.rank)
    return(frame_rows(design$frame, rows[listed], lapply(extra, `[`, listed)))
  }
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
# generator: one sample.int() for each stratum, in order, or one for a design with one list.
chosen_columns <- function(design, which, panels) {
  if (!any(is.null(which), is.vector(which), is.numeric(which))) check_which(which, 1, panels)
  supports <- part_supports(design)
  if (has_one_list(design)) {
    if (!is.null(names(which))) {
      abort("The strata of this design share their samples.", "Give {.arg which} without names.")
    }
    which <- which %||% following_column(design$earlier) %||% sample.int(supports[[1]], panels)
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

# One of an update's samples that follow the real earlier one. NULL for other designs.
following_column <- function(earlier) {
  if (!is.null(earlier)) (earlier$real - 1) * earlier$copies + sample.int(earlier$copies, 1)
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
  if (is_update(design)) {
    abort(
      "An update gives one sample, and no separate {.arg panels}.",
      "Draw it with {.code ordered = TRUE} to be able to stop early."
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
# this one call to the generator. A certainty unit is listed in every panel. An update's panels were
# numbered with the first draw.
draw_nested_panels <- function(design, columns, is_random) {
  count <- panel_total(design)
  column_of <- function(matrix, column) matrix[, column]
  sites <- unlist(Map(column_of, lapply(design$parts, `[[`, "samples"), columns), use.names = FALSE)
  labels <- unlist(Map(column_of, design$panels$labels, columns), use.names = FALSE)
  numbers <- design$earlier$numbers %||% if (is_random) sample.int(count) else seq_len(count)
  certain <- sites[labels == 0]
  panel <- c(numbers[labels], rep(seq_len(count), each = length(certain)))
  sites <- c(sites[labels > 0], rep(certain, count))
  lapply(list(sites = sites, panel = panel), `[`, order(panel, sites))
}

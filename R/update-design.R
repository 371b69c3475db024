#' Update a sample for a new size, frame or purpose
#'
#' Builds a design whose sample keeps as many of the sites of an earlier sample as the probabilities
#' allow, or as few. It is balanced like a new design, since the new sites fill the gaps between the
#' kept ones. It has exactly the inclusion probabilities that [dbd()] gives for the same arguments.
#'
#' The earlier sample is hidden at a random place among other samples of its design. Each of them is
#' followed by a few new samples, and the annealer balances them all without knowing which is real.
#' [draw_sample()] then takes one of those that follow the real one, and marks the earlier sites in
#' the column `.kept`. `as.matrix()` and `which` reach the whole list. `vignette("methods")` has the
#' formulas, and `vignette("monitoring")` an example.
#'
#' If a unit's probability goes from \eqn{\pi} to \eqn{\pi'}, no method keeps more than
#' \eqn{\sum \min(\pi, \pi')}{sum(min(pi, pi'))} sites on average, or fewer than
#' \eqn{\sum \max(\pi + \pi' - 1, 0)}{sum(max(pi + pi' - 1, 0))}. The print gives the expected
#' overlap beside that bound. If no unit's probability falls, every site is kept, but for a few of
#' those with probabilities above about 0.2. The overlap also falls short of the bound where the
#' number of earlier sites in a new stratum varies, since the new sample's cannot, and where the
#' earlier design was given a `support` of only a few samples.
#'
#' @section What carries over:
#' `joint`, `min_distance`, `min_per_stratum` and the number of `panels` are those of the earlier
#' design. A kept site stays in its panel, and new sites fill up the smallest panels. Where sites
#' are lost, the panels may therefore differ in size by more than one.
#'
#' `n`, `vars`, `prob` and `strata` are kept unless you give them. A new total `n` is allocated as
#' in [dbd()], whatever the earlier allocation was. On the same frame nothing is evaluated again.
#' The arguments carry over to a new frame if they were formulas in its columns. A function or a
#' value that such a formula uses must still give the earlier frame the same result, or you are
#' asked for that argument. Designs that were saved before version 0.2.0 did not keep the formulas
#' of `prob` and `strata`, so give those again with a new frame. On the same frame, probabilities
#' that were given as a vector are scaled to the new `n`, and a unit that had 1 for no reason of
#' size keeps it.
#'
#' @section Keeping the probabilities exact:
#' * The probabilities are exact over the earlier draw, the update and the new draw together. Update
#'   and draw once. Trying again until you like the sample spoils them.
#' * The new frame, `n` and `prob` must not depend on which units were sampled. In particular, do
#'   not remove the dead units that the survey itself found, and do not correct the sizes or strata
#'   of the sampled units alone. The dead units outside the sample would remain, so the kept sites
#'   would be too seldom dead and totals too high. Leave them in the frame, and mark them
#'   `out_of_scope`.
#' * Two updates of one sample with `overlap = "least"` each avoid that sample, but not each other.
#'
#' @inheritParams dbd
#' @param design The earlier design: from [dbd()], [dbd_circular()], `update_design()` or
#'   [earlier_design()].
#' @param sites The whole sample that was drawn from `design`: a data frame with `.unit`, such as a
#'   returned form, or the unit numbers. It needs `.panel` if the design has panels. Its statuses,
#'   results, reserves and ranks play no part.
#' @param x The new frame. `NULL` keeps the earlier one.
#' @param n,vars,prob,strata As in [dbd()]. `NULL` keeps the earlier design's. After
#'   [earlier_design()], which has no variables, `vars = NULL` takes all columns.
#' @param id A one-sided formula for the key that both frames have, in one or more columns. A column
#'   with value labels is matched by those. Rasters whose cells lie on one grid need no key.
#' @param scale As in [dbd()]. If neither it nor `vars` is given, it is the earlier design's.
#' @param overlap `"most"` keeps as many sites as the probabilities allow. `"least"` keeps as few,
#'   to spare the respondents of another survey.
#' @returns A design of class `dbd`, which can be updated in its turn. Its unit numbers are those of
#'   the new frame. Keep the earlier design too: [estimate_change()] needs both.
#' @examples
#' quick <- dbd_control(effort = 0.1)
#' quakes$event <- seq_len(nrow(quakes))
#' design <- dbd(quakes[1:900, ], n = 30, vars = ~ long + lat + depth, control = quick)
#' sites <- draw_sample(design)
#'
#' larger <- update_design(design, sites, n = 50, control = quick)
#' larger
#' table(draw_sample(larger)$.kept)
#'
#' # A hundred units have left the frame, and a hundred have joined it.
#' later <- update_design(design, sites, quakes[101:1000, ], id = ~event, control = quick)
#' plot(later, draw_sample(later), vars = c("long", "lat"))
#' @export
update_design <- function(design, sites, x = NULL, n = NULL, ..., id = NULL, vars = NULL,
                          scale = TRUE, prob = NULL, strata = NULL, overlap = "most",
                          control = dbd_control()) {
  check_given()
  check_dots_empty(...)
  design <- check_earlier_design(design)
  check_can_be_redrawn(design)
  overlap <- check_choice(overlap, "overlap", c("most", "least"))
  control <- check_update_control(control)
  real <- real_sample(design, sites)
  given <- list(
    x = x, n = n, vars = vars, prob = prob, strata = strata,
    scale = if (!missing(scale)) check_flag(scale, "scale")
  )
  population <- updated_population(design, given, parent.frame())
  link <- if (is.null(x) && is.null(id)) {
    seq_along(design$prob)
  } else {
    linked_rows(design$frame, population$frame, id)
  }
  if (!is.null(x)) report_frame_changes(link, real$rows, design$prob, frame_size(population$frame))
  build_update(design, real, population, link, overlap, control)
}

check_update_control <- function(control) {
  control <- check_control(control)
  if (control$algorithm != "sweep" || !identical(control$init, "cyclic")) {
    abort(
      "An update has its own start, and needs the \"sweep\" annealer.",
      "Leave {.arg init} and {.arg algorithm} in {.fn dbd_control} at their defaults."
    )
  }
  control
}

report_frame_changes <- function(link, sites, prob, size) {
  left <- sum(is.na(link))
  joined <- size - length(link) + left
  lost <- sum(is.na(link[sites]))
  if (left + joined > 0) {
    inform_plainly(
      "Units that have left the frame: ", big(left), " (", big(lost), " of the earlier sites). ",
      "Units that have joined it: ", big(joined), "."
    )
  }
  # Deaths that were found in the field are all among the sites.
  least_chance <- 0.002
  expected <- sum(prob[is.na(link)])
  chance <- stats::ppois(lost - 1, expected, lower.tail = FALSE)
  if (chance < least_chance && lost > 2 * expected) {
    warn(
      "Far more earlier sites have left the frame than their probabilities explain. If they were
       removed because the survey found them dead, the new sample is biased.",
      "Keep such units in the frame, and mark them \"out_of_scope\" in the field."
    )
  }
}

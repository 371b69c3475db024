#' Describe a design that was not made with dbdtc
#'
#' Describes a simple random, stratified, unequal-probability or GRTS sample that was drawn
#' elsewhere. Every estimator then takes it in place of a design, with the sample as `data`, and
#' [update_design()] can add sites that fill its gaps.
#'
#' @section Estimates:
#' `data` needs a row for every site that was drawn, with its row number in the frame as `.unit`.
#' The standard errors are those of independent draws within the strata, with the finite population
#' correction. They are too large for GRTS. For a cluster sample, make the clusters the units of the
#' frame, and give the rows' weights in `within`.
#'
#' For a file that has weights and no frame, use the survey package:
#' `survey::svydesign(ids = ~1, strata = ~stratum, weights = ~weight, data = file)`.
#'
#' @section Updates:
#' An update needs other samples that the earlier design could have given. For simple random
#' sampling, within any `strata`, it draws them itself. For any other design, give `redraw`. It is
#' called 20 times here and up to 63 times in each update, and must not set a seed.
#'
#' Each of those draws must have the right number of sites in every stratum, all the certainty
#' units, and no unit with probability 0. The 20 draws are also tested against the probabilities: by
#' how often each unit occurs, and by how many sites lie in the upper half of `prob`, of the row
#' numbers and of the frame's first 20 numeric columns. That finds only gross errors. The update's
#' probabilities are exact only if `redraw` is the very design that drew your sites.
#'
#' Sites that were chosen by judgement have no inclusion probabilities. To keep them, give them the
#' probability 1 in `prob` of [dbd()], where they represent only themselves.
#'
#' @inheritParams dbd
#' @param x The frame that the earlier sample was drawn from. See [frames].
#' @param n The earlier sample's size. With `strata`: a vector named by stratum, or a total that was
#'   allocated as [dbd()] does.
#' @param prob That design's inclusion probabilities, or a formula that names its size measure.
#'   `NULL` is equal probabilities within each stratum. For an update, other unequal
#'   probabilities than 0 and 1 need `redraw`.
#' @param strata That design's strata: a vector with a value per unit, or a one-sided formula.
#' @param redraw A function without arguments that draws the earlier design once more, and returns
#'   its unit numbers. `NULL` is simple random sampling.
#' @returns A list of class `dbd_earlier`, for the estimators and [update_design()].
#' @examples
#' rows <- sample(nrow(quakes), 25)
#' old_sites <- cbind(quakes[rows, ], .unit = rows)
#' earlier <- earlier_design(quakes, 25)
#' estimate_population(earlier, old_sites, ~stations)
#' update_design(earlier, old_sites, n = 50, vars = ~ long + lat + depth,
#'               control = dbd_control(effort = 0.1))
#' @export
earlier_design <- function(x, n, ..., prob = NULL, strata = NULL, redraw = NULL) {
  check_given()
  check_dots_empty(...)
  if (!is.null(redraw) && !is.function(redraw)) {
    abort(
      "{.arg redraw} must be a function without arguments, not {describe(redraw)}.",
      "For example: {.code redraw = function() lpm_sample(x, n)}."
    )
  }
  frame <- kept_frame(x, strata = strata)
  check_sample_columns(frame)
  check_has_frame(prob, n, frame)
  specification <- new_specification(frame, n, FALSE, prob, strata)
  population <- specified_population(specification, frame, NULL, as_strata(strata, frame), prob)
  allocation <- population$allocation
  design <- structure(class = "dbd_earlier", list(
    format_version = format_version, method = "earlier", frame = frame, prob = allocation$prob,
    strata = population$strata, sizes = stats::setNames(allocation$n, names(population$groups)),
    weights = allocation$weights, certain_sizes = allocation$certain_sizes,
    specification = population$specification, redraw = redraw, trials = NULL
  ))
  if (!is.null(prob) && all(design$prob == 1)) {
    warn("Every row of {.arg x} is a site, so this is a census, without error.", frameless_hint)
  }
  if (!is.null(redraw)) {
    design$trials <- redrawn_samples(design, trial_draws)
    check_trial_draws(design)
  }
  design
}

#' @export
plot.dbd_earlier <- function(x, ...) {
  abort(
    "An earlier design has no list of samples or auxiliary variables to plot.",
    "Plot its sites on your frame, or plot a design from {.fn update_design}."
  )
}

#' @export
print.dbd_earlier <- function(x, ...) {
  x <- check_earlier_design(x, "x")
  kind <- if (is_simple_design(x)) "simple random sampling" else "unequal probabilities"
  if (!is.null(x$redraw)) kind <- "drawn by `redraw`"
  uses <- if (is_simple_design(x) || !is.null(x$redraw)) "estimates and updates" else "estimates"
  writeLines(c(
    paste0("An earlier design (", kind, "), for ", uses),
    paste0(
      "  n = ", big(sum(x$sizes)), " of N = ", big(length(x$prob)),
      if (!is.null(x$strata)) paste(" in", big(length(x$sizes)), "strata")
    ),
    paste("  Inclusion probability:", span(x$prob, function(value) figure(value, 4)))
  ))
  invisible(x)
}

# As check_design(), for a design of either kind.
check_earlier_design <- function(design, arg = "design") {
  if (!inherits(design, "dbd_earlier") || !is.list(design)) {
    return(check_design(design, arg))
  }
  checks <- c(field_checks[c("frame", "prob", "strata", "certain_sizes")], list(
    method = function(method, design) identical(method, "earlier"),
    sizes = function(sizes, design) {
      sums <- vapply(by_stratum(design$prob, design_groups(design)), sum, 1)
      is.integer(sizes) && length(sizes) == length(sums) && all(is_whole_sum(sums, sizes))
    },
    weights = function(weights, design) is_finite_doubles(weights, length(design$sizes)),
    trials = function(trials, design) {
      is.null(design$redraw) || (is.function(design$redraw) && nrow(trials) == sum(design$sizes) &&
        cpp_first_invalid_sample(trials, length(design$prob)) == 0)
    }
  ))
  for (field in names(checks)) check_design_field(design, field, checks[[field]], arg)
  if (isTRUE(design$format_version <= 4)) design <- upgrade_to_format_5(design)
  check_design_field(design, "specification", is_sound_specification, arg)
  load_column_packages(design$frame$data)
  design
}

is_simple_design <- function(design) {
  all(vapply(by_stratum(design$prob, design_groups(design)), function(prob) {
    is_constant(prob[prob > 0 & prob < 1])
  }, TRUE))
}

check_can_be_redrawn <- function(design) {
  if (design$method == "earlier" && is.null(design$redraw) && !is_simple_design(design)) {
    abort(
      "The probabilities are unequal, so the earlier design was not simple random sampling.",
      "Give {.arg redraw} to {.fn earlier_design}: a function that draws that design once more."
    )
  }
}

frameless_hint <- "This package needs the whole frame: see {.fn earlier_design}. For a file that has
  only the sample and its weights, use {.code survey::svydesign(ids = ~1, strata = ~stratum,
  weights = ~weight, data = file)}."

# A sample's own rows, with their probabilities, are easily taken for its frame.
check_has_frame <- function(prob, n, frame) {
  is_sample <- is.numeric(prob) && is.numeric(n) && isTRUE(sum(n) == frame_size(frame))
  if (is_sample && any(prob < 1 | prob > 1, na.rm = TRUE)) {
    abort("{.arg x} has only the sample's {big(sum(n))} rows.", frameless_hint)
  }
}

# As check_earlier_design(), for the estimators.
check_surveyed_design <- function(design, arg = "design") {
  check_not_frameless(design, arg)
  check_earlier_design(design, arg)
}

check_not_frameless <- function(design, arg = "design") {
  if (is.data.frame(design) || inherits(design, c("survey.design", "svyrep.design"))) {
    abort("{.arg {arg}} must be a design, not {describe(design)}.", frameless_hint)
  }
}

# One of our designs as it is, and an earlier one with the sample that `data` has.
sampled_design <- function(design, data) {
  if (!inherits(design, "dbd_earlier")) {
    return(design)
  }
  data <- check_field_data(data)
  if (length(unique(read_column(data[[".panel"]]))) > 1) {
    abort(
      "{.arg data} has several values of {.var .panel}, and an earlier design has no panels.",
      "Leave that column out, and give the whole sample that {.arg n} describes."
    )
  }
  rows <- unique(rows_of(design$frame, site_units(data, "data"), "data$.unit"))
  check_foreign_sample(design, rows, "data")
  listed_design(design, rows)
}

# An earlier design as one of ours, whose list is the sample with these `rows`: by default, any that
# it could have drawn. It has no auxiliary variables, so its variance is that of independent draws.
listed_design <- function(design, rows = NULL) {
  groups <- design_groups(design)
  rows <- rows %||% unlist(Map(function(own, size) {
    own[order(-design$prob[own])[seq_len(size)]]
  }, groups, design$sizes), use.names = FALSE)
  rows <- sort(rows)
  parts <- lapply(split_by(rows, stratum_of(design, rows), length(groups)), function(rows) {
    listed_part(cbind(rows, deparse.level = 0), conditional = TRUE)
  })
  auxiliary <- list(
    matrix = matrix(0, length(design$prob)), centre = 0, spread = 1, scaled = FALSE,
    variables = list(list(label = "none", kind = "numeric", width = 1L))
  )
  listed <- new_design(
    "earlier", design$frame, auxiliary, design$prob, design$strata, design$weights,
    stats::setNames(parts, names(groups)),
    certain_sizes = design$certain_sizes
  )
  `[[<-`(listed, "is_textbook", is.null(design$redraw))
}

# The method of the variance where the user has chosen none, and an estimator has this `default`.
usual_variance <- function(design, default) {
  if (isTRUE(design[["is_textbook"]])) "textbook" else default
}

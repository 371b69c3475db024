#' Describe a design that was not made with dbdtc
#'
#' Lets [update_design()] follow a simple random, stratified or GRTS sample that was drawn
#' elsewhere. The update can keep all its sites, and adds ones that fill their gaps.
#'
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
#'   `NULL` is equal probabilities within each stratum. Other unequal probabilities than 0 and 1
#'   need `redraw`.
#' @param strata That design's strata: a vector with a value per unit, or a one-sided formula.
#' @param redraw A function without arguments that draws the earlier design once more, and returns
#'   its unit numbers. `NULL` is simple random sampling.
#' @returns A list of class `dbd_earlier`, for [update_design()]. [estimate_change()] takes it too,
#'   in a list with its update, and gives it the standard errors of independent draws within its
#'   strata. Those are too large for GRTS, and too small for a cluster sample.
#' @examples
#' rows <- sample(nrow(quakes), 25)
#' old_sites <- cbind(quakes[rows, ], .unit = rows)
#' update_design(earlier_design(quakes, 25), old_sites, n = 50, vars = ~ long + lat + depth,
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
  frame <- as_frame(x, strata = strata)
  check_sample_columns(frame)
  check_not_one_area(frame, n)
  factor <- as_strata(strata, frame)
  groups <- stratum_rows(factor, frame_size(frame))
  allocation <- allocate(with_stratum_names(n, factor), default_prob(prob, frame), frame, groups)
  design <- structure(class = "dbd_earlier", list(
    format_version = format_version, method = "earlier", frame = frame, prob = allocation$prob,
    strata = factor, sizes = stats::setNames(allocation$n, names(groups)),
    weights = allocation$weights, certain_sizes = allocation$certain_sizes,
    request = request_record(frame, n, prob, strata), redraw = redraw, trials = NULL
  ))
  if (is.null(redraw)) {
    check_simple_design(design)
  } else {
    design$trials <- redrawn_samples(design, trial_draws)
    check_trial_draws(design)
  }
  design
}

#' @export
print.dbd_earlier <- function(x, ...) {
  x <- check_earlier_design(x, "x")
  kind <- if (is.null(x$redraw)) "simple random sampling" else "drawn by `redraw`"
  writeLines(c(
    paste0("An earlier design (", kind, "), for update_design()"),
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
    request = update_field_checks$request,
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
  load_column_packages(design$frame$data)
  design
}

check_simple_design <- function(design) {
  is_equal <- vapply(by_stratum(design$prob, design_groups(design)), function(prob) {
    is_constant(prob[prob > 0 & prob < 1])
  }, TRUE)
  if (!all(is_equal)) {
    abort(
      "The probabilities are unequal, so the earlier design was not simple random sampling.",
      "Give {.arg redraw}, a function that draws that design once more."
    )
  }
}

# The earlier design as one of ours, whose list is the sample that one of the `updates` followed.
# Without auxiliary variables, its variance is that of independent draws.
followed_design <- function(design, updates, arg) {
  design <- check_earlier_design(design, arg)
  ancestors <- unlist(lapply(updates, function(one) one$earlier$ancestors), recursive = FALSE)
  own <- Find(function(ancestor) ancestor$mark == design_mark(design), ancestors)
  if (is.null(own)) {
    abort(
      "{.arg {arg}} is from {.fn earlier_design}, and no other design in the list follows it.",
      "Give the design that {.fn update_design} made from it, for a later time."
    )
  }
  groups <- design_groups(design)
  parts <- lapply(split(own$sites, stratum_of(design, own$sites)), function(rows) {
    list(
      samples = cbind(rows, deparse.level = 0), conditional = TRUE, energy = 0, energy_se = 0,
      mean_distance = 0, trace = cbind(swaps = 0, mean = 0, sd = 0)
    )
  })
  auxiliary <- list(
    matrix = matrix(0, length(design$prob)), centre = 0, spread = 1, scaled = FALSE,
    variables = list(list(label = "none", kind = "numeric", width = 1L))
  )
  new_design(
    "earlier", design$frame, auxiliary, design$prob, design$strata, design$weights,
    stats::setNames(parts, names(groups)),
    certain_sizes = design$certain_sizes
  )
}

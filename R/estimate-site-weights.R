#' The weights of a returned sample, step by step
#'
#' Gives each row of `data` the weight that [estimate_population()] uses, and shows how each step
#' changed it. The sum of `.weight` times a variable, and times the `measure` where there is one, is
#' the estimated total. `vignette("methods")` has the formula of each step.
#'
#' The weights serve for point estimates in other software. They do not carry the design's balance,
#' so standard errors from them are too large: use `replicates` or [as_svydesign()] for those.
#'
#' Two arguments of [estimate_population()] can make it use other weights. With
#' `missing = "nonresponse"` a variable with gaps has weights of its own. With `by`, a domain that
#' is made of whole panels has the weights of those panels, and a stratum without respondents takes
#' donors only from its own domain.
#'
#' @section Replicate weights:
#' `replicates = R` adds the columns `.replicate_1` to `.replicate_R`, with every adjustment in
#' them. The variance of an estimate is \eqn{16 / R} times the sum of the squared differences
#' between its replicates and itself, as for Fay's method with the coefficient 0.75. It is the
#' variance of `variance = "local_mean"`, which has no finite population correction. An
#' [earlier_design()] without `redraw` has its textbook variance instead.
#'
#' For a total that holds exactly if there are as many replicates as contrasts: one for each site,
#' and more for nonresponse and for rows within sites. With 80 replicates for more contrasts, a
#' standard error is off by about 8%, and without bias in its square. The same design and data give
#' the same columns.
#'
#' Join the columns to your data, and declare them in the survey package, in srvyr or in Stata:
#'
#' ```
#' survey::svrepdesign(data = file, weights = ~.weight, repweights = "replicate_",
#'                     type = "Fay", rho = 0.75, mse = TRUE)
#'
#' srvyr::as_survey_rep(file, weights = .weight, repweights = contains("replicate_"),
#'                      type = "Fay", rho = 0.75, mse = TRUE)
#'
#' svyset [pweight = weight], brrweight(replicate_*) vce(brr) fay(0.75) mse
#' ```
#'
#' Stata's names cannot begin with a full stop, so remove it first, with
#' `names(file) <- sub("^[.]", "", names(file))`.
#'
#' @inheritParams estimate_population
#' @param replicates The number of replicate weights. 80 is usual for a published file.
#' @returns A data frame with a row for each row of `data`, in the same order. A column for a step
#'   is there only if that step changed a weight.
#'
#'   | Column | Meaning |
#'   | --- | --- |
#'   | `.unit`, `.status` | The unit, and its status as it was read or inferred. |
#'   | `.design_weight` | One over the site's inclusion probability. |
#'   | `.after_panels` | Adjusted to the panels that were visited. |
#'   | `.after_unknown` | With the weight of the sites of unknown scope. |
#'   | `.after_nonresponse` | With the weight of the sites that did not respond. |
#'   | `.after_assist` | Calibrated to the totals of `assist`. |
#'   | `.after_reserves` | Times the site's size over that of its reserve. |
#'   | `.after_within` | Times the row's share of its unit. |
#'   | `.after_totals` | Raked to `totals`, and in the same step to those of `assist`. |
#'   | `.measure` | For a raster weighed by area: the cell's square metres. |
#'   | `.weight` | The final weight. It is 0 for a row that is not measured or not used. |
#'   | `.replicate_1`, ... | With `replicates`: the replicate weights. |
#'
#'   A reserve that is used has its site's weights, and that site's own row then has 0. A row's
#'   share of its unit is `within`, and for a certainty unit in several panels, one over its number
#'   of visits.
#' @seealso [describe_methods()] for a paragraph on what was done.
#' @examples
#' design <- dbd(quakes, n = 40, vars = ~ lat + long, control = dbd_control(effort = 0.1))
#' form <- draw_sample(design)
#' form$.status <- rep(c("nonresponse", "out_of_scope", "measured"), c(4, 2, 34))
#' weights <- site_weights(design, form, assist = ~mag)
#' head(weights, 10)
#'
#' sum(weights$.weight * form$stations, na.rm = TRUE)
#' estimate_population(design, form, ~stations, statistics = "total", assist = ~mag)
#' @export
site_weights <- function(design, data, ..., measure = NULL, within = NULL, assist = NULL,
                         totals = NULL, replicates = 0) {
  if (!missing(design)) check_not_frameless(design)
  check_given()
  check_dots_empty(...)
  design <- sampled_design(check_surveyed_design(design), data)
  replicates <- check_count(replicates, "replicates", min = 0)
  sample <- field_sample(design, data, within = within, measure = measure)
  check_rows_filled(sample, design$frame)
  check_replicates_size(nrow(sample$form), replicates, "Ask for fewer {.arg replicates}.")
  assist <- assisting_variables(design, assist, sample)
  survey <- weighted_survey(design, sample, assist, read_margins(totals, sample, design, assist))
  report_notes(survey_notes(survey))

  data <- check_field_data(data)
  given <- sample$form_rows$given
  in_data <- function(weight) replace(numeric(nrow(data)), given, weight)
  steps <- lapply(weight_steps(survey, sample), in_data)
  if (is.null(measure) && !has_measure(design$frame) && !identical(sample$frame_measure, 1)) {
    rows <- rows_of(design$frame, unit_column(data, "data"), "data$.unit")
    steps <- append(steps, list(.measure = sample$frame_measure[rows]), length(steps) - 1)
  }
  status <- replace(rep("unused", nrow(data)), given, form_statuses(sample))
  new_table(c(
    list(.unit = as.integer(unit_column(data, "data")), .status = status), steps,
    if (replicates > 0) replicate_columns(survey, steps$.weight, given, replicates)
  ))
}

# `weight` has a value for each row of the user's data, of which the form has those that are
# `given`.
replicate_columns <- function(survey, weight, given, count) {
  check_has_variance(survey)
  method <- usual_variance(survey$design, "local_mean")
  steps <- replicate_steps(with_variance_model(survey, method), count)
  at <- given[survey$rows$form_row]
  columns <- lapply(seq_len(count), function(column) {
    replace(weight, at, weight[at] * (1 + replicate_step * steps[, column]))
  })
  negative <- sum(vapply(columns, function(column) sum(column < 0 & weight > 0), 1))
  if (negative > 0) {
    warn(
      "{big(negative)} of the replicate weights {cli::qty(negative)}{?is/are} negative.",
      "Means and totals are right with them, but some programs refuse them for a model."
    )
  }
  stats::setNames(columns, paste0(".replicate_", seq_len(count)))
}

check_has_variance <- function(survey, rows = Inf) {
  if (length(random_sites(survey)$row) == 1 || rows < 2) {
    abort("One sampled unit gives no standard error.", "Use a design with a larger {.arg n}.")
  }
}

# For each row of the form, its weight after each step that changes one, and the final `.weight`.
weight_steps <- function(survey, sample) {
  sites <- survey$sites
  rows <- survey$rows
  site <- sample$form_rows$site
  of_site <- function(weight) replace(weight[site], is.na(site), 0)
  of_row <- function(weight) replace(numeric(length(site)), rows$form_row, weight)
  substitution <- substitution_factors(survey, sample$frame_measure)
  in_unit <- rows$within * if (is_nested(survey$design)) visit_shares(sample) else 1
  # Raking comes last, and takes `assist` with it.
  assisted <- if (is.null(survey$raking)) sites$weight else sites$expansion
  unraked <- (assisted * substitution)[rows$site] * in_unit
  final <- unraked * (survey$raking$gain %||% 1)
  steps <- list(
    .design_weight = of_site(1 / survey$design$prob[sites$row]),
    .after_panels = of_site(1 / sites$prob), .after_unknown = of_site(sites$known_weight),
    .after_nonresponse = of_site(sites$expansion), .after_assist = of_site(assisted),
    .after_reserves = of_site(assisted * substitution), .after_within = of_row(unraked),
    .after_totals = of_row(final)
  )
  is_changed <- mapply(function(before, after) {
    any(abs(after - before) > relative_rounding * abs(before))
  }, steps[-length(steps)], steps[-1])
  is_counted <- rows$status == "measured" & sites$status[rows$site] == "measured"
  c(steps[c(TRUE, is_changed)], list(.weight = of_row(is_counted * final)))
}

# A site's worth over the measure of the unit that was visited for it.
substitution_factors <- function(survey, frame_measure) {
  sites <- survey$sites
  visited <- if (length(frame_measure) == 1) frame_measure else frame_measure[sites$visited]
  is_empty <- visited == 0 & sites$worth > 0 & sites$status == "measured"
  if (any(is_empty)) {
    abort(
      "The reserve for {named_units(survey, which(is_empty))} has a {.arg measure} of 0, so no
       weight can scale it to its site.",
      "Mark that reserve \"unused\"."
    )
  }
  ifelse(visited > 0 & sites$worth > 0, sites$worth / visited, 1)
}

# A blank status is that of the row's site, or else follows from there being no results.
form_statuses <- function(sample) {
  rows <- sample$form_rows
  status <- rows$status
  is_counted <- seq_along(status) %in% sample$rows$form_row
  status[is.na(status) & is_counted] <- sample$sites$status[rows$site[is.na(status) & is_counted]]
  is_site <- is.na(replaces_column(sample$form))
  ifelse(is.na(status), ifelse(is_site & is.na(rows$site), "nonresponse", "unused"), status)
}

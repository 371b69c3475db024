#' Estimate means and totals for small areas
#'
#' Gives a figure for every area of the frame, such as each district, farm or county, also where
#' the sample has one site or none. The frame knows every unit of each area, so the units that were
#' not measured are predicted from their auxiliary variables. A measured unit counts as known, and
#' an area whose units were all measured is exact.
#'
#' @section Methods:
#' `"model"` borrows from similar units and from the other areas. It is kriging with a linear trend,
#' a linear variogram, an effect for each area, and a spread that may grow with the level. **Its
#' intervals rest on that model. They hold on average over the areas, and not for each**: an area
#' that is unlike all others is pulled towards them, and its interval misses more often.
#'
#' `"regression"` is the area's mean prediction by weighted least squares, corrected by the mean
#' residual of its own sites. Its intervals rest on the design, and are wider. An area with under
#' two sites has no interval, and one with none has the prediction alone.
#'
#' The predictors are the design's auxiliary variables and those in `assist`. The strata, the size
#' and the probability are added, so that the selection cannot mislead the fit. A variable of over
#' 15 categories serves only the model's kriging. Sites that did not respond are predicted like the
#' other units, and a reserve counts as the unit that it is. Certainty units take no part in the
#' fit, unless one of them has to be predicted. `vignette("methods")` has the formulas, and
#' `vignette("small-areas")` an example.
#'
#' @section Flags:
#' You get a warning, and `details = TRUE` a `flag`, for an area in which most units lie beyond the
#' range of the sites in some predictor, and for one whose own sites contradict the model.
#'
#' @section The sum over the areas:
#' The areas' totals add up to within the sampling error of the total from [estimate_population()],
#' but not to that figure itself. Forcing them to would add its error to every area, and under
#' unequal probabilities that error can be larger than the areas' own. For the whole population,
#' report [estimate_population()]. Shares lie between 0 and 1, and sum to 1 in each area.
#'
#' @inheritParams estimate_population
#' @param by A one-sided formula of the areas, which must be known for every unit of the frame. If
#'   the design's frame lacks them, give a vector with a value for each of its rows, as in
#'   `~ I(districts)`.
#' @param statistics `"mean"`, `"total"` or both. The mean of a category is its share.
#' @param assist A one-sided formula of further predictors in the frame. An [earlier_design()] has
#'   no others.
#' @param method `"model"` or `"regression"`.
#' @param details Whether to add the columns that it does in [estimate_population()]. The design
#'   effects are `NA`.
#' @returns A table like that of [estimate_population()], of class `dbd_small_areas`, with a row for
#'   every area, variable and statistic. `n` is the number of the area's own measured sites. It has
#'   a [plot()][plot.dbd_small_areas] method. Units with probability 0 are left out, and an area
#'   that has no others has no estimate.
#' @references Battese, G. E., Harter, R. M. and Fuller, W. A. (1988). An error-components model for
#'   prediction of county crop areas using survey and satellite data. *Journal of the American
#'   Statistical Association* 83, 28-36.
#' @examples
#' quakes$zone <- make_strata(quakes, 12, ~ lat + long)
#' design <- dbd(quakes, n = 50, vars = ~ lat + long + mag, control = dbd_control(effort = 0.1))
#' zones <- estimate_small_areas(design, draw_sample(design), ~stations, by = ~zone)
#' zones
#' tapply(quakes$stations, quakes$zone, mean) # the truth
#' plot(zones)
#' @export
estimate_small_areas <- function(design, data, y, by, ..., statistics = "mean", assist = NULL,
                                 method = "model", measure = NULL, within = NULL,
                                 missing = "refuse", level = 0.95, details = FALSE) {
  check_given()
  check_dots_empty(...)
  design <- sampled_design(check_surveyed_design(design), data)
  request <- new_request(statistics, "adaptive", level, missing, details = details, within = within)
  if (!all(statistics %in% c("mean", "total"))) {
    abort(
      "{.arg statistics} must be among \"mean\" and \"total\".",
      "In place of a percentile, estimate the share below a value: {.code ~ I(y <= 10)}."
    )
  }
  request$method <- check_choice(method, "method", c("model", "regression"))
  sample <- field_sample(design, data, y, within, measure)
  check_some_in_scope(sample)
  study <- study_columns(y, sample, design, missing = request$missing)
  areas <- frame_areas(by, sample, design, c(estimate_columns, detail_columns(request)))
  if (is.null(measure)) report_unequal_features(design$frame)
  warn_if_measure_differs(measure, sample, design$frame)
  predictors <- area_predictors(design, assist, sample, areas, request$method)

  table <- area_estimates(list(
    design = design, sample = sample, study = study, areas = areas, predictors = predictors,
    request = request, extents = sum_by(predictors$measure, areas$of_unit, areas$count)
  ))
  round <- new_round(design, sample, study, areas["keys"], y, request$variance)
  report_notes(lost_certainty_notes(design, sample))
  warn_about_intervals(table, round)
  asked <- list(by = by, measure = measure, within = within, assist = assist)
  record <- method_record(table, list(round), asked, request)
  result <- new_result(
    table, areas$keys, estimate_columns, c("dbd_small_areas", "dbd_estimates"), request, record
  )
  with_area_record(result, table, design$frame, areas)
}

lost_certainty_notes <- function(design, sample) {
  certainty_notes(list(design = design, sites = sample$sites))
}

warn_if_measure_differs <- function(measure, sample, frame) {
  columns <- selected_names(measure)
  if (!sample$has_frame_measure && length(columns) > 0 && all(columns %in% names(frame$data))) {
    warn(
      "{.var {columns}} in {.arg measure} is not the same in {.arg data} as in the frame, or has
       gaps in the frame. So the size of each area is estimated from the sites, which is far less
       precise.",
      "To use the frame's values, leave that column out of {.arg data}."
    )
  }
}

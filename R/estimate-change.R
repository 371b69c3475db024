#' Estimate levels, changes and trends
#'
#' From repeated visits it estimates a mean, share, total or ratio at each time, its change from
#' each time to the next and from the first to the last, and its trend. Each time's rows are read as
#' by [estimate_population()], so a site may fail to respond, leave the population or change domain
#' between visits. `vignette("methods")` has the formulas.
#'
#' @section Patterns of visits:
#' The rows of each time must be a whole sample, or whole panels of one: see `panels` in [dbd()] and
#' [draw_sample()]. Any pattern will do: the same sites, rotating or alternating panels, or a fixed
#' panel with fresh ones. Certainty units are due at every time. An ordered sample may stop at
#' another rank each time.
#'
#' After [update_design()], give a list with the design of each time, in which one design may serve
#' several times. `.unit` has the unit numbers of that time's design. A design and its updates are
#' one survey: the standard errors allow for the sites that they share, and the composite method
#' borrows across them. Designs that are not related by an update count as independent.
#'
#' @section Methods:
#' `"plain"` takes each level \eqn{L_t} from that time's sites, exactly as [estimate_population()]
#' does. A change is \eqn{L_t - L_s}. On the same sites at both times, it is the estimate of the
#' variable \eqn{y_t - y_s}, with that standard error.
#'
#' `"composite"` also uses what the other times tell, in two ways:
#'
#' * Where panels overlap in part, it combines their estimates at all times by generalised least
#'   squares (Patterson 1950): a panel that was high last time is likely to be high now.
#' * A visit that a site missed, even a certainty unit, is predicted by regression from that site's
#'   other visits. That removes the bias of dropout that depends on an earlier result. It needs five
#'   sites with both visits. The prediction also takes the place of a reserve, whose difference from
#'   the site would look like a change. A visit that lacks only some of its rows is not predicted:
#'   its other rows take their weight. Where rows differ, as soil layers do, use `by`.
#'
#' Each regression is fitted once for a variable, whatever the domains, so composite totals add up
#' over domains, and shares sum to 1. A domain that both changes more than the others and loses more
#' of its sites keeps a little of that bias: make it a stratum, or name it in `assist`. The
#' composite method revises earlier levels when a time is added. If every site has all its visits,
#' and the times have the same sites or none in common, the two methods agree.
#'
#' The levels of a variable have one covariance matrix, which allows for the overlap and the
#' predictions. Every change and trend takes its standard error from that matrix, and
#' `covariance = TRUE` gives it to you.
#'
#' A trend is the least-squares slope through the population's levels at these times,
#' \eqn{\sum (t - \bar t) L_t / \sum (t - \bar t)^2}{sum((t - mean(t)) * L) / sum((t - mean(t))^2)}.
#' It describes them, and is no forecast: its interval says nothing of how the population varies
#' from year to year. It needs a level at every time, so leave out a round in which the variable was
#' not asked.
#'
#' @section Times:
#' Three or more times give a trend if they are numbers, dates, durations or labelled numbers. It is
#' per unit of the numbers, and per year for dates and durations. If all the labels of labelled
#' numbers are numbers themselves, such as years, those count.
#'
#' Other labels have only an order: that of a factor's levels, of the numbers in them (`"wave 2"`
#' before `"wave 10"`), of the names of a list of designs, or else of the alphabet, with a message.
#' Text such as `"2026-05-31"` is read as a date. Text such as `"31/05/2026"` or `"May 2026"` is
#' refused, since its order is not certain: convert it with [as.Date()]. So is a mixture such as
#' `"6 weeks"` and `"3 months"`.
#'
#' @inheritParams estimate_population
#' @param design A design, or a list of designs named by time.
#' @param data A data frame with a row for each visit: `.unit`, the time, the measured columns, and
#'   where they apply `.panel`, `.replaces` and that visit's `.status`.
#' @param time A one-sided formula for the year, date or label of the round of visits. All the
#'   visits of a round must have one value.
#' @param statistics Any of `"mean"`, `"total"`, `"ratio"` and `"per_unit"`.
#' @param method `"composite"` or `"plain"`.
#' @param relative Whether a change is given as a share of the earlier level, and a trend as a share
#'   of the mean level. The levels stay as they are. It needs levels that are clearly above 0.
#' @param totals Known totals to rake the weights to, as in [estimate_population()]: one list for
#'   all times, or a list of such lists named by time. Missed visits are then weighted for, and not
#'   predicted.
#' @returns A data frame of class `dbd_change`, with methods for [plot()][plot.dbd_change],
#'   [coef()][coef.dbd_estimates], `confint()`, `vcov()` and `tidy()`. It has the `by` columns,
#'   `variable`, `category`, `statistic`, `quantity`, `from`, `to`, `estimate`, `se`, `lower`,
#'   `upper`, and `n`, the number of different sites that were measured at those times. `quantity`
#'   is `"level"`, `"change"` or `"trend"`. `details` adds the columns that it does in
#'   [estimate_population()].
#' @references Patterson, H. D. (1950). Sampling on successive occasions with partial replacement of
#'   units. *Journal of the Royal Statistical Society B* 12, 241-255.
#' @examples
#' design <- dbd(quakes, n = 60, vars = ~ lat + long, panels = 3,
#'               control = dbd_control(effort = 0.1))
#' sites <- draw_sample(design)
#' visits <- rbind(
#'   transform(sites[sites$.panel <= 2, ], year = 2025, found = mag),
#'   transform(sites[sites$.panel >= 2, ], year = 2026, found = mag + rnorm(40, 0.1, 0.1))
#' )
#' estimate_change(design, visits, ~found, time = ~year)
#' @export
estimate_change <- function(design, data, y, time, ..., statistics = "mean", by = NULL,
                            measure = NULL, within = NULL, missing = "refuse",
                            method = "composite", level = 0.95, per = NULL, assist = NULL,
                            relative = FALSE, details = FALSE, covariance = FALSE,
                            totals = NULL) {
  check_given()
  check_dots_empty(...)
  request <- new_request(
    statistics, "adaptive", level, missing,
    details = details, covariance = covariance, within = within
  )
  if (length(request$percentiles) > 0) {
    abort(
      "{.arg statistics} must be among \"mean\", \"total\", \"ratio\" and \"per_unit\".",
      "In place of a percentile, follow the share below a value: {.code ~ I(y <= 10)}."
    )
  }
  check_per(per, statistics)
  request$method <- check_choice(method, "method", c("composite", "plain"))
  request$relative <- check_flag(relative, "relative")
  asked <- list(y = y, by = by, measure = measure, within = within, per = per, assist = assist)
  data <- with_asked_names(check_field_data(data), list(y, time, by, measure, within, per))
  timing <- visit_times(time, data, design)
  data <- with_resolved_labels(data, list(y, by))
  given <- designs_by_time(design, timing$labels)
  totals <- totals_by_time(totals, timing$labels)
  rounds <- for_each_time(timing$labels, function(index) {
    own <- data[timing$index == index, , drop = FALSE]
    read_round(given$designs[[index]], own, asked, totals[[index]], request)
  })
  first <- rounds[[1]]
  if (is.null(measure)) report_unequal_features(first$design$frame)
  rounds <- with_site_names(with_common_domains(with_common_columns(rounds)), given$source)
  for (round in rounds[!duplicated(given$source)]) warn_about_turnover(round, rounds)

  table <- change_estimates(rounds, timing, request)
  method <- method_record(table, rounds, asked[-1], request, timing$labels)
  new_result(table, rounds[[1]]$domains$keys, change_columns, "dbd_change", request, method)
}

# A list of columns, with a row for each domain, variable, statistic and quantity.
change_estimates <- function(rounds, timing, request) {
  rounds <- lapply(rounds, with_extents)
  followed <- followed_sites(rounds)
  is_composite <- request$method == "composite"
  cohorts <- if (is_composite) visit_cohorts(rounds)
  quantities <- change_quantities(length(rounds), timing$along)
  key <- rounds[[1]]$study$key
  found <- over_domains(change_batches(rounds, cohorts, request), rounds[[1]], function(batch) {
    series <- new_series(rounds, followed, cohorts, batch, timing$labels, request)
    function(index) {
      visits <- domain_visits(series, index)
      dated <- function(visit, time) lapply(visit$notes, c, list(time = time))
      notes <- Map(dated, visits, timing$labels)
      list(tables = quantity_tables(series, visits, index, quantities), notes = do.call(c, notes))
    }
  })
  table <- stacked_tables(found$tables, key, request)
  notes <- found$notes
  from <- quantities$from[table$target]
  to <- quantities$to[table$target]
  if (predicts_visits(rounds, request)) notes <- lapply(notes, with_prediction_hint)
  report_notes(notes, key)
  spans <- paste(timing$labels[from], "to", timing$labels[to])
  warn_about_intervals(table, rounds[[1]], ifelse(from == to, timing$labels[to], spans))
  c(table, list(
    quantity = quantities$name[table$target], from = timing$values[from], to = timing$values[to]
  ))
}

# Whatever the composite method fits, it fits to one variable, with all of its categories.
change_batches <- function(rounds, cohorts, request) {
  batches <- study_batches(lapply(rounds, `[[`, "study"), request)
  has_losses <- vapply(rounds, function(round) {
    sites <- round$sample$sites
    any(sites$status == "nonresponse", sites$visited != sites$row, round$study$gaps) ||
      any(round$study$per_gaps)
  }, TRUE)
  if (is.null(cohorts) && !(predicts_visits(rounds, request) && any(has_losses))) {
    return(batches)
  }
  unlist(recursive = FALSE, lapply(batches, function(batch) {
    apart <- split(batch$columns, rounds[[1]]$study$key$variable[batch$columns])
    lapply(unname(apart), function(columns) `[[<-`(batch, "columns", columns))
  }))
}

# The notes on substitutes are of one time alone.
with_prediction_hint <- function(note) {
  if (note$flag %in% c("certainty unit lost", "substitute of another size")) {
    note$hint <- paste(
      "A unit that was measured at another time is predicted from that in place of a substitute, if
       five sites have both visits.", note$hint
    )
  }
  note
}

# Each quantity's `name`, and the positions of its times `from` and `to`. `weights` has a column
# with its coefficient for each level, and `bases` one for the level that it may be relative to.
change_quantities <- function(count, along) {
  from <- c(seq_len(count - 1), if (count > 2) 1)
  to <- c(seq_len(count)[-1], if (count > 2) count)
  each <- diag(count)
  centred <- along - sum(along) / count
  has_trend <- count > 2 && length(along) > 0
  list(
    name = rep(c("level", "change", "trend"), c(count, length(from), has_trend)),
    from = c(seq_len(count), from, 1[has_trend]), to = c(seq_len(count), to, count[has_trend]),
    weights = cbind(each, each[, to] - each[, from], if (has_trend) centred / sum(centred^2)),
    bases = cbind(each, each[, from], if (has_trend) 1 / count)
  )
}

#' Estimate levels, changes and trends
#'
#' From repeated visits it estimates a mean, share or total at each time, its change from each time
#' to the next and from the first to the last, and its trend. Each time's rows are read as by
#' [estimate_population()], so a site may fail to respond, leave the population or change domain
#' between visits.
#'
#' @section Patterns of visits:
#' The rows of each time must be a whole sample, or whole panels of one: see `panels` in [dbd()] and
#' [draw_sample()]. Any pattern will do: the same sites, rotating or alternating panels, or a fixed
#' panel with fresh ones. Units with probability 1 are due at every time. For a frame that has
#' changed, give a list of independent designs.
#'
#' @section Methods:
#' `"plain"` takes each level from that time's sites, exactly as [estimate_population()] does, and
#' subtracts. `"composite"` is generalised least squares on the panels' estimates at all times: a
#' panel that was high last time is likely to be high now. It has the same expectation, up to the
#' fit of its weights, and is the more precise the more alike a site's visits are. It revises
#' earlier levels when a time is added. With the same sites at every time, or none in common, the
#' two agree.
#'
#' The weights come from a variance for each time and a correlation for each lag, pooled over the
#' panels. They are fitted for each variable and domain, so composite estimates need not add up over
#' domains or categories. The standard errors allow for the overlap and for that fit.
#'
#' A trend is the least-squares slope through the population's levels at these times. It describes
#' them, and is no forecast: its interval says nothing of how the population varies from year to
#' year.
#'
#' @inheritParams estimate_population
#' @param design A design, or a list of independent designs named by time.
#' @param data A data frame with a row for each visit: `.unit`, the time, the measured columns, and
#'   where they apply `.panel`, `.replaces` and that visit's `.status`.
#' @param time A one-sided formula for the year, date or label of the round of visits. A factor's
#'   levels, or a list of designs, give labels their order.
#' @param statistics Any of `"mean"` and `"total"`.
#' @param method `"composite"` or `"plain"`.
#' @returns A data frame of class `dbd_change`, with a [plot method][plot.dbd_change]: the `by`
#'   columns, `variable`, `category`, `statistic`, `quantity`, `from`, `to`, `estimate`, `se`,
#'   `lower`, `upper`, and `n`, the number of sites measured at those times. `quantity` is
#'   `"level"`, `"change"` or `"trend"`. A trend needs three or more numeric times or dates, and is
#'   per unit of `time`, or per year.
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
                            method = "composite", level = 0.95) {
  check_given()
  check_dots_empty(...)
  request <- new_request(statistics, "adaptive", level, missing)
  if (!all(statistics %in% c("mean", "total"))) {
    abort("{.arg statistics} must be among \"mean\" and \"total\".", "A share is a mean.")
  }
  request$method <- check_choice(method, "method", c("composite", "plain"))
  data <- with_asked_names(check_field_data(data), list(y, time, by, measure, within))
  timing <- visit_times(time, data, design)
  designs <- designs_by_time(design, timing$labels)
  # Each time would repeat what the others have said.
  rounds <- once_each(lapply(seq_along(designs), function(index) {
    at_time(timing$labels[index], read_round(
      designs[[index]], data[timing$index == index, , drop = FALSE], y, by, measure, within, request
    ))
  }))
  if (is.null(measure)) report_frame_measure(designs[[1]]$frame, rounds[[1]]$sample, statistics)
  common <- with_common_keys(rounds)
  rounds <- common$rounds
  quantities <- change_quantities(timing$values)
  # Units are the same only within one design's `frame`.
  for (index in seq_along(rounds)) {
    rounds[[index]]$frame <- if (inherits(design, "dbd")) 0 else index
  }
  cohorts <- visit_cohorts(rounds)

  table <- once_each(change_estimates(rounds, common$key, cohorts, quantities, request))
  keys <- lapply(common$domains, `[`, table$domain)
  table$quantity <- quantities$name[table$target]
  table$from <- timing$values[quantities$from[table$target]]
  table$to <- timing$values[quantities$to[table$target]]
  result <- new_table(c(keys, table[change_columns]), length(table$domain))
  structure(result, class = c("dbd_change", "data.frame"), level = request$level)
}

change_columns <- c(
  "variable", "category", "statistic", "quantity", "from", "to", "estimate", "se", "lower", "upper",
  "n"
)

# Each quantity's `name`, the positions of its times `from` and `to`, and in `weights` a column with
# its coefficient for each level.
change_quantities <- function(times) {
  count <- length(times)
  from <- c(seq_len(count - 1), if (count > 2) 1)
  to <- c(seq_len(count)[-1], if (count > 2) count)
  each <- diag(count)
  years <- if (inherits(times, c("Date", "POSIXt"))) as.double(as.POSIXct(times)) / 86400 / 365.25
  along <- if (count > 2) years %||% if (is.numeric(times)) as.double(times)
  centred <- along - sum(along) / count
  has_trend <- length(along) > 0
  list(
    name = rep(c("level", "change", "trend"), c(count, length(from), has_trend)),
    from = c(seq_len(count), from, 1[has_trend]), to = c(seq_len(count), to, count[has_trend]),
    weights = cbind(each, each[, to] - each[, from], if (has_trend) centred / sum(centred^2))
  )
}

# A list of columns, with a row for each domain, variable, statistic and quantity.
change_estimates <- function(rounds, key, cohorts, quantities, request) {
  has_gaps <- any(vapply(rounds, function(round) any(round$study$gaps), TRUE))
  batches <- unname(split(seq_along(key$variable), if (has_gaps) key$variable else 1))
  tables <- list()
  for (columns in batches) {
    surveys <- lapply(rounds, function(round) {
      at_time(round$label, round_survey(round, columns, request))
    })
    for (index in seq_along(rounds[[1]]$domain_of)) {
      levels <- Map(round_levels, rounds, surveys, MoreArgs = list(index, columns, key, request))
      for (statistic in request$statistics) {
        table <- combined_levels(lapply(levels, `[[`, statistic), cohorts, quantities, request)
        count <- length(table$column)
        table$column <- columns[table$column]
        labels <- list(statistic = rep(statistic, count), domain = rep(index, count))
        tables <- c(tables, list(c(table, labels)))
      }
    }
  }
  table <- do.call(Map, c(list(c), tables))
  statistic <- match(table$statistic, request$statistics)
  table <- lapply(table, `[`, order(table$domain, table$column, statistic, table$target))
  table <- c(lapply(key, `[`, table$column), table)
  warn_about_intervals(table)
  table
}

round_survey <- function(round, columns, request) {
  sample <- with_gaps(round$sample, round$study$gaps[, columns[1]], request$missing)
  survey <- with_variance_model(weighted_survey(round$design, sample), "adaptive")
  warn_about_weights(list(survey))
  survey
}

# For each statistic, one time's plain `table` in the domain `index`, and what combined_levels()
# needs besides.
round_levels <- function(round, survey, index, columns, key, request) {
  own <- round$domain_of[index]
  rows <- if (!is.na(own)) round$domains$rows[[own]] else integer()
  rows <- rows[!round$study$gaps[rows, columns[1]]]
  reach <- domain_reach(if (!is.na(own)) round$domains, own, "can", round$design)
  everywhere <- round$study$values[, columns, drop = FALSE]
  domain <- new_domain(survey, rows, reach, everywhere)
  is_share <- key$is_share[columns]
  tables <- moment_estimates(survey, domain, is_share, c("mean", request$statistics), request$level)
  if (!is.null(tables$total) && !is.na(own) && !is.null(round$design$strata)) {
    tables$total <- with_unseen_edges(
      tables$total, survey, domain, unseen_edges(round$domains, own, survey), request$level
    )
  }
  # A domain that lies in strata without respondents has no total of 0.
  is_unknown <- length(rows) == 0 && length(adjusted(survey, "left_out")) > 0
  sapply(request$statistics, simplify = FALSE, function(statistic) {
    table <- with_flaws(tables[[statistic]], survey, domain, is_share, request$missing)
    if (is_unknown) table <- no_estimates(length(columns), 0L)
    linear <- if (statistic == "mean") linear_ratio(domain)$values else domain$values
    c(
      list(table = table, domain = domain, is_share = is_share, is_mean = statistic == "mean"),
      list(frame = round$frame, survey = survey, level = request$level),
      site_contributions(survey, domain, linear %||% (0 * domain$values))
    )
  })
}

# Lets each different message and warning of `code` through once.
once_each <- function(code) {
  said <- character()
  muffling <- function(restart) {
    function(condition) {
      if (conditionMessage(condition) %in% said) invokeRestart(restart)
      said <<- c(said, conditionMessage(condition))
    }
  }
  withCallingHandlers(
    code,
    dbdtc_message = muffling("muffleMessage"), dbdtc_warning = muffling("muffleWarning")
  )
}

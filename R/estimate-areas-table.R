# From field results to the table of small areas. An area's mean is the whole sample's, plus the
# area's total of the differences from that over its count of rows. Each total is known for the
# measured units, and predicted for the others.

# A `task` has the `design`, the field `sample`, its `study` variables, the `areas`, their
# `predictors` and the `request`. The result is a list of columns, with a row for each area,
# variable and statistic.
area_estimates <- function(task) {
  key <- task$study$key
  variables <- split(seq_along(key$variable), factor(key$variable, unique(key$variable)))
  report <- progress_reporter(length(variables) > 1 && rlang::is_interactive(), "Estimating")
  tables <- lapply(seq_along(variables), function(index) {
    if (!is.null(report)) report((index - 1) / length(variables))
    variable_area_tables(task, variables[[index]])
  })
  stacked_tables(unname(unlist(tables, recursive = FALSE)), key, task$request)
}

# The `survey` that weighs a variable with these `gaps`, and each row's weight `in_unit`: in the
# total of the unit that was visited, per unit of the frame's measure.
area_survey <- function(task, gaps) {
  sample <- task$sample
  if (task$request$missing == "nonresponse") {
    sample <- with_gaps(sample, gaps, which(sample$rows$status == "measured"))
  }
  survey <- weighted_survey(task$design, sample)
  sites <- survey$sites
  sites$worth[] <- 1
  list(survey = survey, in_unit = weights_in_site(sample, task$design, sites) * !gaps)
}

# A table for each statistic of the `columns` that one variable has.
variable_area_tables <- function(task, columns) {
  gaps <- task$study$gaps[, columns[1]]
  found <- area_survey(task, gaps)
  survey <- found$survey
  values <- task$study$values[, columns, drop = FALSE]
  weight <- survey$rows$weight * !gaps
  if (!(sum(weight) > 0)) {
    abort(
      "{.var {task$study$key$variable[columns[1]]}} has no value with a weight in any site.",
      "Leave it out of {.arg y}, and check {.arg measure} and {.arg within}."
    )
  }
  key <- lapply(task$study$key, `[`, columns)
  overall <- colSums(weight * values) / sum(weight)
  counts <- area_counts(task, survey, found$in_unit)
  differences <- lapply(seq_along(columns), function(column) {
    left <- values[, column] - overall[column]
    rounding <- centring_rounding * sum(weight * abs(values[, column]))
    left <- left * (sum(weight * abs(left)) > rounding)
    area_totals(task, survey, found$in_unit * left, are_cases = key$is_events[column])
  })
  tables <- area_statistics(task, survey, found$in_unit, values, key, overall, counts, differences)
  area <- task$areas$of_unit[survey$sites$visited[survey$rows$site]]
  direct <- sum_by(weight * cbind(1, values), area, task$areas$count)
  is_counted <- survey$rows$status == "measured" & !gaps
  shared <- list(
    n = tabulate(area[is_counted][!duplicated(survey$rows$site[is_counted])], task$areas$count),
    rows = tabulate(area[weight > 0], task$areas$count),
    note = ifelse(seq_len(task$areas$count) %in% lost_certain_areas(task, survey),
      "certainty unit lost", ""
    )
  )
  unlist(recursive = FALSE, lapply(seq_along(columns), function(column) {
    mean <- ifelse(direct[, 1] > 0, direct[, 1 + column] / direct[, 1], NA)
    Map(function(table, statistic) {
      table[names(shared)] <- shared
      table$domain <- table$column
      table$column[] <- columns[column]
      table$statistic <- rep(statistic, length(mean))
      table$direct <- if (statistic == "mean") mean else mean * counts$total
      table
    }, tables[[column]][task$request$statistics], task$request$statistics)
  }))
}

lost_certain_areas <- function(task, survey) {
  sites <- survey$sites
  is_lost <- sites$status == "nonresponse" | sites$visited != sites$row
  task$areas$of_unit[sites$row[is_lost & task$design$prob[sites$row] == 1]]
}

# area_totals() of the count of rows in scope. A site that did not respond is known to be in scope,
# so beside sites that are not it gets the count of a respondent like it.
area_counts <- function(task, survey, in_unit) {
  sites <- survey$sites
  counts <- sum_by(in_unit, survey$rows$site, length(sites$row))
  is_lost <- sites$status == "nonresponse" & task$sample$sites$status != "unknown"
  if (!any(is_lost) || !any(sites$status == "out_of_scope")) {
    return(area_totals(task, survey, in_unit))
  }
  is_measured <- sites$status == "measured"
  level <- fitted_trend(task$predictors, sites$visited[is_measured], counts[is_measured])$level
  area_totals(task, survey, in_unit, replace(NA * counts, is_lost, level[sites$visited[is_lost]]))
}

# A prediction from kriged_totals() for the whole areas, of what the survey's rows add to their
# units: the `row_values`. Some other sites may have values `filled` in. The result also has the
# `known` part of each total, and marks the areas that are `is_open` and that are `is_beyond` the
# sites.
area_totals <- function(task, survey, row_values, filled = NA, are_cases = TRUE) {
  sites <- survey$sites
  predictors <- task$predictors
  measure <- predictors$measure
  by_area <- function(values, rows) sum_by(values, task$areas$of_unit[rows], task$areas$count)
  values <- sum_by(row_values, survey$rows$site, length(sites$row))
  values[!is.na(filled)] <- filled[!is.na(filled)]
  is_known <- (sites$status %in% c("measured", "out_of_scope") | !is.na(filled)) &
    measure[sites$visited] > 0
  is_known[is_known] <- !duplicated(sites$visited[is_known])
  known <- sites$visited[is_known]
  open <- which(measure > 0 & !marked(known, length(measure)))
  # A unit is made certain because it is like no other, so it tells only of another such unit.
  is_fitted <- is_known & (task$design$prob[sites$visited] < 1 | any(task$design$prob[open] == 1))
  fitted <- sites$visited[is_fitted]
  found <- if (length(open) == 0) {
    new_prediction(numeric(task$areas$count), fitted)
  } else if (length(fitted) > 1 && all(values[is_fitted] == values[is_fitted][1])) {
    # Sites that all agree cannot show how far the areas differ, so each speaks for its own.
    own <- tabulate(task$areas$of_unit[fitted], task$areas$count)
    new_prediction(values[is_fitted][1] * by_area(measure[open], open), fitted, step = 1 / own)
  } else if (task$request$method == "model") {
    kriged_totals(predictors, task$areas, fitted, values[is_fitted], open, are_cases)
  } else {
    weight <- pmax(sites$expansion[is_fitted], 1)
    regression_totals(predictors, task$areas, fitted, values[is_fitted], open, weight)
  }
  within <- within_variances(survey, row_values, replace(0 * values, is_fitted, found$noise))
  found$known <- by_area(measure[known] * values[is_known], known)
  found$total <- found$total + found$known
  found$variance <- found$variance + by_area(measure[known]^2 * within[is_known], known)
  extent <- by_area(measure[open], open)
  is_beyond <- if (length(open) > 0) beyond_sites(predictors, fitted)[open]
  c(found, list(
    is_open = extent > 0, is_beyond = by_area(measure[open] * is_beyond, open) > extent / 2
  ))
}

# The variance of each site's total from sampling within it. A single row cannot show that, and gets
# the `noise` of a whole site.
within_variances <- function(survey, row_values, noise) {
  subsamples <- survey$subsamples
  site <- survey$rows$site[subsamples$rows]
  count <- subsamples$count
  left <- less_class_means(cbind(row_values[subsamples$rows]), site)
  squares <- sum_by(drop(left)^2, site, length(count))
  (1 - subsamples$fraction) * ifelse(count > 1, squares * count / (count - 1), noise)
}

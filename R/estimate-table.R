# The one way from a field sample to estimates: a list of columns, with a row for each domain,
# variable and statistic.
population_estimates <- function(design, sample, study, domains, request) {
  tables <- surveys <- list()
  for (panels in unique(domains$panels)) {
    own <- with_panels(sample, panels)
    weighted <- NULL
    for (batch in study_batches(study, request)) {
      answered <- with_gaps(own, batch$gaps, request$missing)
      if (!identical(answered, weighted)) {
        weighted <- answered
        survey <- weighted_survey(design, answered, request$assist)
        survey <- with_variance_model(survey, request$variance, request$neighbours)
        surveys <- c(surveys, list(survey))
      }
      chosen <- which(vapply(domains$panels, identical, TRUE, panels))
      found <- lapply(chosen, batch_estimates, domains, survey, study, batch, request)
      tables <- c(tables, unlist(found, recursive = FALSE))
    }
  }
  table <- do.call(Map, c(list(c), unname(tables)))
  ranked <- order(table$domain, table$column, match(table$statistic, request$statistics))
  table <- lapply(table, `[`, ranked)
  table <- c(lapply(study$key, `[`, table$column), table)
  warn_about_weights(surveys)
  warn_about_intervals(table)
  table
}

# The `columns` and `statistics` that have the same rows as `gaps`, and so the same weights. A ratio
# also lacks the rows that `per` does.
study_batches <- function(study, request) {
  batches_of <- function(gaps, statistics) {
    pattern <- if (any(gaps)) apply(gaps, 2, function(one) toString(which(one))) else ""
    lapply(unname(split(seq_len(ncol(gaps)), pattern)), function(columns) {
      list(columns = columns, statistics = statistics, gaps = gaps[, columns[1]])
    })
  }
  if (!any(study$per_gaps)) {
    return(batches_of(study$gaps, request$statistics))
  }
  others <- setdiff(request$statistics, "ratio")
  c(
    if (length(others) > 0) batches_of(study$gaps, others),
    batches_of(study$gaps | study$per_gaps, "ratio")
  )
}

# A table for each statistic of a batch, in the domain `index`.
batch_estimates <- function(index, domains, survey, study, batch, request) {
  everywhere <- study$values[, batch$columns, drop = FALSE]
  reach <- domain_reach(domains, index, "can", survey$design)
  domain_of <- function(rows, columns = TRUE) {
    new_domain(survey, rows, reach, everywhere[, columns, drop = FALSE])
  }
  all_rows <- domains$rows[[index]]
  rows <- all_rows[!batch$gaps[all_rows]]
  domain <- domain_of(rows)
  key <- lapply(study$key, `[`, batch$columns)
  asks <- function(statistic) statistic %in% batch$statistics

  tables <- moment_estimates(survey, domain, key$is_share, batch$statistics, request$level)
  if (asks("total") && request$allows_for_edges && !is.null(survey$design$strata)) {
    edges <- unseen_edges(domains, index, survey)
    tables$total <- with_unseen_edges(tables$total, survey, domain, edges, request$level)
  }
  if (asks("ratio")) {
    # What does not apply adds 0 to its own total, and nothing is left out of the other.
    whole <- if (request$missing == "inapplicable") domain_of(all_rows) else domain
    ratio <- linear_ratio(whole, per = study$per[whole$rows])
    tables <- c(tables, student_estimates(survey, whole, list(ratio = ratio), request$level))
  }
  if (asks("per_unit")) {
    units <- domain_units(domains, index, survey)
    spread_over <- domain
    spread_over$reach[survey$sites$stratum[units]] <- TRUE
    linear <- list(per_unit = linear_per_unit(survey, domain, units))
    tables <- c(tables, student_estimates(survey, spread_over, linear, request$level))
  }
  tables <- lapply(tables, with_flaws, survey, domain, key$is_share, request$missing)
  numbers <- which(key$is_number)
  for (name in if (length(numbers) > 0) intersect(names(request$percentiles), batch$statistics)) {
    tables[[name]] <- percentile_estimates(
      survey, domain_of(rows, numbers), request$percentiles[[name]], request$level
    )
    tables[[name]]$column <- numbers
  }
  lapply(intersect(batch$statistics, names(tables)), function(statistic) {
    table <- tables[[statistic]]
    table$column <- batch$columns[table$column]
    count <- length(table$column)
    c(table, list(statistic = rep(statistic, count), domain = rep(index, count)))
  })
}

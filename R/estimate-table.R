# The one way from field results to a table of estimates.

# A `round` is the results of one time: the `design`, the field `sample`, its `study` variables and
# `domains`, the `y` that the user asked for, and `assist` from assisting_variables(). `surveys`
# keeps the weights and variance models that its domains and variables share.
new_round <- function(design, sample, study, domains, y, assist = NULL) {
  list(
    design = design, sample = sample, study = study, domains = domains, y = y,
    assist = assisting_variables(design, assist, sample$frame_measure), surveys = new.env()
  )
}

# A list of columns, with a row for each domain, variable and statistic.
population_estimates <- function(round, request) {
  tables <- notes <- list()
  for (batch in study_batches(list(round$study), request)) {
    for (index in seq_along(round$domains$rows)) {
      found <- domain_estimates(round, batch, index, request)
      tables <- c(tables, labelled_tables(found$tables, batch, index))
      notes <- c(notes, found$notes)
    }
  }
  table <- stacked_tables(tables, round$study$key, request)
  report_notes(notes, round$study$key)
  warn_about_intervals(table, round)
  table
}

# The `columns` and `statistics` that have the same gaps in all `studies`, and so the same weights.
# A ratio also lacks the rows that `per` does. Its `kind` may be "subset": see
# with_variable_kinds().
study_batches <- function(studies, request) {
  gaps <- do.call(rbind, lapply(studies, `[[`, "gaps"))
  pattern <- rep("", ncol(gaps))
  if (any(gaps)) pattern <- apply(gaps, 2, function(one) toString(which(one)))
  batches_of <- function(is_column, statistics, kind) {
    if (length(statistics) == 0) {
      return(list())
    }
    lapply(unname(split(which(is_column), pattern[is_column])), function(columns) {
      list(columns = columns, statistics = statistics, kind = kind)
    })
  }
  is_subset <- studies[[1]]$key$is_subset
  ratio <- intersect(request$statistics, "ratio")
  c(
    batches_of(rep(TRUE, ncol(gaps)), setdiff(request$statistics, "ratio"), "plain"),
    batches_of(!is_subset, ratio, "ratio"), batches_of(is_subset, ratio, "subset")
  )
}

# The `tables` of a batch's statistics in the domain `index`, and `notes` on their weights. For a
# change there are also the `survey` and the `sample` behind them, and the `parts` of each statistic
# from domain_statistics().
domain_estimates <- function(round, batch, index, request) {
  study <- round$study
  rows <- round$domains$rows[[index]]
  gaps <- study$gaps[, batch$columns[1]] | (batch$kind == "ratio" & study$per_gaps)
  # In a ratio, what does not apply adds 0 to its own total, and nothing is left out of the other.
  if (batch$kind != "plain" && request$missing == "inapplicable") gaps[] <- FALSE
  if (batch$kind == "subset") rows <- rows[study$per[rows] == 1]
  sample <- with_panels(round$sample, round$domains$panels[[index]])
  answered <- if (request$missing == "nonresponse") with_gaps(sample, gaps, rows) else sample
  is_unmeasured <- request$missing == "nonresponse" && any(gaps[rows]) &&
    (all(gaps[rows]) || sum(answered$sites$status == "measured" & !answered$sites$has_gap) < 2)
  if (is_unmeasured) answered <- sample
  survey <- round_survey(round, answered, request)
  reach <- domain_reach(round$domains, index, "can", round$design)
  rows <- rows[!gaps[rows] & !is_unmeasured]
  domain <- new_domain(survey, rows, reach, study$values[, batch$columns, drop = FALSE], !gaps)
  domain$is_census <- is_enumerated(survey, domain, round$domains, index)

  parts <- domain_statistics(survey, domain, round, batch, index, request)
  # A domain whose sites may all have been lost has no total of 0.
  unrepresented <- c(adjusted(survey, "left_out"), adjusted(survey, "misplaced"))
  is_unknown <- is_unmeasured || (domain$count == 0 && length(unrepresented) > 0)
  notes <- weight_notes(survey, domain, batch$columns)
  tables <- lapply(parts, function(part) {
    table <- part$table
    if (is_unknown) table[-1] <- no_estimates(length(table$column), 0L, "unmeasured")[-1]
    table <- with_flat_flaws(table, part$domain, function(columns) {
      is_fixed_by_design(round, batch$columns[columns])
    })
    with_note_flags(table, notes)
  })
  list(tables = tables, notes = notes, survey = survey, sample = answered, parts = parts)
}

# The survey of one of a round's samples, with its variance model and its `notes`. `bases` keeps
# what the regressions for missed visits share.
round_survey <- function(round, sample, request) {
  is_whole <- identical(sample, round$sample)
  remembered(round$surveys, if (!is_whole) sample[c("sites", "rows")], {
    survey <- weighted_survey(round$design, sample, round$assist)
    survey <- with_variance_model(survey, request$variance, request$neighbours, round$surveys)
    c(survey, list(notes = survey_notes(survey), bases = new.env()))
  })
}

# For each statistic of a batch: its `table`, and the `domain`, the `linear` statistic and the
# unseen `edges` that it came from. `is_share` marks the columns that have Wilson's interval.
domain_statistics <- function(survey, domain, round, batch, index, request) {
  key <- lapply(round$study$key, `[`, batch$columns)
  level <- request$level
  asked <- batch$statistics
  parts <- list()
  if (batch$kind == "subset") {
    parts$ratio <- moment_statistics(survey, domain, key$is_share, "mean", level)$mean
  } else if (batch$kind == "ratio") {
    linear <- linear_ratio(domain, per = round$study$per[domain$rows])
    parts$ratio <- student_statistic(survey, domain, linear, level)
  } else if (any(c("mean", "total") %in% asked)) {
    parts <- moment_statistics(survey, domain, key$is_share, asked, level)
  }
  if ("total" %in% asked && request$allows_for_edges && !is.null(survey$design$strata)) {
    edges <- edge_shifts(survey, domain, unseen_edges(round$domains, index, survey))
    is_amount <- colSums(domain$everywhere < 0) == 0
    parts$total$table <- with_unseen_edges(parts$total$table, edges, is_amount, level)
    parts$total$edges <- edges
  }
  if ("per_unit" %in% asked) {
    units <- domain_units(round$domains, index, survey)
    spread_over <- domain
    spread_over$reach[survey$sites$stratum[units]] <- TRUE
    linear <- linear_per_unit(survey, domain, units)
    parts$per_unit <- student_statistic(survey, spread_over, linear, level)
  }
  numbers <- which(key$is_number)
  for (name in if (length(numbers) > 0) intersect(names(request$percentiles), asked)) {
    everywhere <- domain$everywhere[, numbers, drop = FALSE]
    of_numbers <- new_domain(survey, domain$rows, domain$reach, everywhere, domain$has_value)
    table <- percentile_estimates(survey, of_numbers, request$percentiles[[name]], level)
    table$column <- numbers
    parts[[name]] <- new_statistic(table, domain)
  }
  parts[intersect(asked, names(parts))]
}

new_statistic <- function(table, domain, linear = NULL, is_share = FALSE) {
  no_shifts <- domain$values[0, , drop = FALSE]
  no_edges <- list(shifts = no_shifts, row = integer(), unsampled = numeric())
  list(
    table = table, domain = domain, linear = linear, edges = no_edges,
    is_share = rep_len(is_share, length(table$column))
  )
}

student_statistic <- function(survey, domain, linear, level) {
  new_statistic(student_estimates(survey, domain, list(one = linear), level)$one, domain, linear)
}

# The total and the mean, as far as they are wanted. A count's interval needs its share's.
moment_statistics <- function(survey, domain, is_share, statistics, level) {
  has_total <- "total" %in% statistics
  has_mean <- "mean" %in% statistics || (has_total && any(is_share))
  linear <- c(
    if (has_total) list(total = linear_total(domain)),
    if (has_mean) list(mean = linear_ratio(domain))
  )
  tables <- student_estimates(survey, domain, linear, level)
  if (has_mean) tables <- with_share_intervals(tables, survey, domain, is_share, level)
  Map(new_statistic, tables, list(domain), linear, list(is_share))
}

# Gives a batch's `tables` the study's column numbers, their statistic and their domain.
labelled_tables <- function(tables, batch, index) {
  unname(Map(function(table, statistic) {
    table$column <- batch$columns[table$column]
    count <- length(table$column)
    c(table, list(statistic = rep(statistic, count), domain = rep(index, count)))
  }, tables, names(tables)))
}

# One table, in order of domain, variable and statistic, with the columns of the study's `key`.
stacked_tables <- function(tables, key, request) {
  table <- do.call(Map, c(list(c), tables))
  ranked <- order(table$domain, table$column, match(table$statistic, request$statistics))
  table <- lapply(table, `[`, ranked)
  c(lapply(key, `[`, table$column), table)
}

# The one way from field results to a table of estimates.

# A `round` is the results of one time: the `design`, the field `sample`, its `study` variables and
# `domains`, the `y` that the user asked for, the method of the `variance`, `assist` from
# assisting_variables() and `margins` from read_margins(). `surveys` keeps the weights and variance
# models that its domains and variables share, and `shared` what holds for any survey of the design.
# In a change, some sites may be `predicted` by the `fits` of with_missed_visits(). with_extents()
# adds the most that each domain can hold.
new_round <- function(design, sample, study, domains, y, variance, assist = NULL, totals = NULL) {
  list(
    design = design, sample = sample, study = study, domains = domains, y = y, variance = variance,
    assist = assisting_variables(design, assist, sample),
    margins = read_margins(totals, sample, design, assist), surveys = new.env(),
    shared = new.env(), predicted = integer(), fits = list()
  )
}

with_extents <- function(round) {
  sites <- round$sample$sites
  # Outside totals may count units that the frame lacks.
  round$extents <- if (is.null(round$margins)) {
    domain_extents(round$domains, round$sample, round$design)
  } else {
    unknown_extents(length(round$domains$rows))
  }
  round$has_unequal_prob <- !is_constant(round$design$prob[sites$row])
  round
}

# Whether the frame gives the domains' sizes, and a mean might gain from them.
has_known_size <- function(round, batch, request) {
  round$has_unequal_prob && round$extents$is_exact && "mean" %in% batch$statistics &&
    !(request$missing == "inapplicable" && any(round$study$gaps[, batch$columns[1]]))
}

# A list of columns, with a row for each domain, variable and statistic.
population_estimates <- function(round, request) {
  round <- with_extents(round)
  found <- round_estimates(round, request)
  report_notes(found$notes, round$study$key)
  warn_about_intervals(found$table, round)
  found$table
}

# That `table`, and the `notes` on its weights.
round_estimates <- function(round, request) {
  found <- over_domains(study_batches(list(round$study), request), round, function(batch) {
    function(index) domain_estimates(round, batch, index, request)
  })
  list(table = stacked_tables(found$tables, round$study$key, request), notes = found$notes)
}

# The labelled `tables` and the `notes` of all `batches` in all of a round's domains. `estimator`
# makes, for a batch, the function that gives those of one domain.
over_domains <- function(batches, round, estimator) {
  count <- length(round$domains$rows)
  found <- vector("list", length(batches) * count)
  report <- progress_reporter(length(found) > 1 && rlang::is_interactive(), "Estimating")
  done <- 0
  for (batch in batches) {
    estimate <- estimator(batch)
    for (index in seq_len(count)) {
      done <- done + 1
      found[[done]] <- estimate(index)
      found[[done]]$tables <- labelled_tables(found[[done]]$tables, batch, index)
      if (!is.null(report)) report(done / length(found))
    }
  }
  joined <- function(name) unlist(lapply(found, `[[`, name), recursive = FALSE)
  list(tables = joined("tables"), notes = joined("notes"))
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

# The `tables` of a batch's statistics in the domain `index`, and `notes` on their weights.
domain_estimates <- function(round, batch, index, request) {
  found <- domain_sample(round, batch, index, request)
  needed <- needed_statistics(batch, round$study$key)
  tables <- domain_statistics(found, needed, round, batch, index, request)
  list(tables = finished_tables(tables, found, round, batch, request), notes = found$notes)
}

# The `gaps` of a batch in all rows, and the `rows` of the domain `index` that it is about.
batch_rows <- function(round, batch, index, request) {
  study <- round$study
  rows <- round$domains$rows[[index]]
  gaps <- study$gaps[, batch$columns[1]] | (batch$kind == "ratio" & study$per_gaps)
  # In a ratio, what does not apply adds 0 to its own total, and nothing is left out of the other.
  if (batch$kind != "plain" && request$missing == "inapplicable") gaps[] <- FALSE
  list(gaps = gaps, rows = if (batch$kind == "subset") rows[study$per[rows] == 1] else rows)
}

# The `survey` that weighs a batch in the domain `index`, that `domain`, the `notes` on its weights,
# its unseen `edges`, its `extent`, and the `unit_extent` and `unit_total` of "per_unit". If it
# `is_unknown`, it has no estimates. Of the round's predicted sites, those `inside` are
# taken to be in the domain.
domain_sample <- function(round, batch, index, request, inside = integer()) {
  asked <- batch_rows(round, batch, index, request)
  gaps <- asked$gaps
  sample <- with_panels(round$sample, round$domains$panels[[index]])
  sample <- with_predicted(sample, round$predicted)
  rows <- asked$rows[!sample$rows$site[asked$rows] %in% round$predicted]
  answered <- sample
  has_gaps <- request$missing == "nonresponse" && any(gaps[rows])
  if (has_gaps) answered <- with_gaps(sample, gaps, rows, inside)
  is_unmeasured <- has_gaps &&
    (all(gaps[rows]) || sum(is_answered(answered$sites) & !answered$sites$has_gap) < 2)
  survey <- if (has_gaps && !is_unmeasured) {
    modelled_survey(round, answered, request)
  } else {
    remembered(
      round$surveys, list(round$domains$panels[[index]], round$predicted),
      modelled_survey(round, sample, request)
    )
  }
  reach <- domain_reach(round$domains, index, "can", round$design)
  values <- round$study$values
  if (length(batch$columns) < ncol(values)) values <- values[, batch$columns, drop = FALSE]
  domain <- new_domain(survey, rows[!gaps[rows] & !is_unmeasured], reach, values, !gaps)
  domain$is_census <- is_enumerated(survey, domain, round$domains, index)
  has_edges <- all(!request$is_of_paper, !is.null(round$design$strata))
  edges <- if (has_edges) unseen_edges(round, batch, index, asked$rows, survey)
  unit_total <- if ("per_unit" %in% batch$statistics) {
    sum(survey$sites$weight * unit_amounts(survey, domain_units(round$domains, index, survey)))
  }
  # A domain whose sites may all have been lost has no total of 0.
  unrepresented <- c(adjusted(survey, "left_out"), adjusted(survey, "misplaced"))
  list(
    survey = survey, domain = domain, notes = weight_notes(survey, domain, batch$columns),
    edges = edge_shifts(survey, domain, edges), extent = round$extents$most[index],
    unit_extent = round$extents$units[index], unit_total = unit_total %||% NA,
    is_unknown = is_unmeasured || (domain$count + length(inside) == 0 && length(unrepresented) > 0)
  )
}

# The survey of one of a round's samples, with its variance model and its `notes`.
modelled_survey <- function(round, sample, request) {
  survey <- weighted_survey(round$design, sample, round$assist, round$margins)
  survey <- with_variance_model(survey, round$variance, request$neighbours, round$shared)
  survey[c("has_terms", "has_deff")] <- request[c("covariance", "details")]
  c(survey, list(notes = survey_notes(survey)))
}

# What must be computed for a batch. A count's interval needs its share's, and a ratio that is
# limited to a subset is a mean.
needed_statistics <- function(batch, key) {
  has_counts <- any(c("total", "per_unit") %in% batch$statistics) &&
    any(key$is_events[batch$columns])
  if (batch$kind == "subset") "mean" else union(batch$statistics, if (has_counts) "mean")
}

# A table for each of the `needed` statistics, with Student's interval or Woodruff's.
domain_statistics <- function(found, needed, round, batch, index, request) {
  survey <- found$survey
  domain <- found$domain
  level <- request$level
  tables <- student_estimates(survey, domain, level = level, c(
    if ("total" %in% needed) list(total = linear_total(domain)),
    if ("mean" %in% needed) list(mean = linear_ratio(domain)),
    if ("ratio" %in% needed) list(ratio = linear_ratio(domain, per = round$study$per[domain$rows]))
  ))
  if ("per_unit" %in% needed) {
    units <- domain_units(round$domains, index, survey)
    spread_over <- domain
    spread_over$reach[survey$sites$stratum[units]] <- TRUE
    linear <- list(per_unit = linear_per_unit(survey, domain, units))
    tables <- c(tables, student_estimates(survey, spread_over, linear, level))
  }
  numbers <- which(round$study$key$is_number[batch$columns])
  for (name in if (length(numbers) > 0) intersect(names(request$percentiles), needed)) {
    everywhere <- domain$everywhere[, numbers, drop = FALSE]
    of_numbers <- new_domain(survey, domain$rows, domain$reach, everywhere, domain$has_value)
    tables[[name]] <- percentile_estimates(survey, of_numbers, request$percentiles[[name]], level)
    tables[[name]]$column <- numbers
  }
  tables
}

# Of those `tables`, the ones that were asked for, with their final intervals, flaws and flags.
# `found` is from domain_sample().
finished_tables <- function(tables, found, round, batch, request) {
  domain <- found$domain
  key <- lapply(round$study$key, `[`, batch$columns)
  if (!request$is_of_paper) {
    if (has_known_size(round, batch, request)) {
      tables$mean <- with_size_flaws(tables$mean, tables$total, found, request$level)
    }
    tables <- with_score_intervals(tables, found, key, round$study, request$level)
    tables <- with_bounds(with_unseen_edges(tables, found, key, request$level), found, key)
  }
  if (request$details && request$has_within) tables <- with_row_counts(tables, found, round$study)
  if (batch$kind == "subset") names(tables) <- "ratio"
  lapply(tables[intersect(batch$statistics, names(tables))], function(table) {
    if (found$is_unknown) table[-1] <- no_estimates(length(table$column), 0L, "unmeasured")[-1]
    table <- with_known_totals(table, round, batch)
    table <- with_flat_flaws(table, domain, function(columns) {
      is_fixed_by_design(round, batch$columns[columns])
    })
    is_guessed <- batch$kind == "ratio" & key$is_void[table$column] & table$interval %in% "Wilson"
    table$flaw[is_guessed & table$flaw == ""] <- "eventless"
    with_note_flags(table, found$notes)
  })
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

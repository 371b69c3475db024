# A `cohort` is the panels of one `source` design that were visited at the same `times`. It has the
# numbers of those `panels` at its first time, their `size` in panels, and the `rows` of its random
# sites in the frame. For each of its times, `positions` has their places among that round's sites,
# and `portion` its share of that round's panels. `models` keeps its variance models.
#
# Cohorts of one `family` and of different `draw`s may share sites. Those are known by their
# `names`, and `certain` has the names of the certainty units. `turnover` is that of their design.
visit_cohorts <- function(rounds, source) {
  panels <- do.call(rbind, lapply(seq_along(rounds), function(time) {
    sites <- rounds[[time]]$sample$sites
    is_random <- rounds[[time]]$design$prob[sites$row] < 1
    rows <- split(sites$row[is_random], sites$panel[is_random])
    # A panel is known by its sites, whatever number the form gives it.
    name <- vapply(rows, function(own) paste(source[time], toString(own)), "")
    new_table(list(time = rep(time, length(rows)), panel = as.integer(names(rows)), name = name))
  }))
  pattern <- stats::ave(as.character(panels$time), panels$name, FUN = toString)
  sizes <- vapply(rounds, function(round) panel_count(round$sample$sites, round$design), 1L)
  cohorts <- lapply(unname(split(panels, pattern)), function(own) {
    times <- unique(own$time)
    first <- rounds[[times[1]]]
    numbers <- own$panel[own$time == times[1]]
    sites <- with_panels(first$sample, numbers)$sites
    rows <- sites$row[sites$status != "unused" & first$design$prob[sites$row] < 1]
    if (length(rows) < 2) {
      abort(
        "A panel with a single site has times of its own, and gives no standard error.",
        "Use a design with fewer {.arg panels} or a larger {.arg n}."
      )
    }
    size <- panel_count(sites, first$design)
    all_rows <- first$sample$sites$row
    is_stopped <- !is_nested(first$design) && length(rows) < size * sum(random_sizes(first$design))
    list(
      family = first$family, draw = paste(source[times[1]], if (is_stopped) times[1] else ""),
      turnover = expected_turnover(first$design), names = first$names[match(rows, all_rows)],
      certain = first$names[first$design$prob[all_rows] == 1],
      source = source[times[1]], times = times, panels = numbers, size = size, rows = rows,
      positions = lapply(rounds[times], function(round) match(rows, round$sample$sites$row)),
      portion = size / sizes[times], models = new.env()
    )
  })
  check_cohorts_disjoint(cohorts, rounds)
  cohorts
}

# Without the column, the whole of a nested sample would not be seen to hold a panel of another
# time.
check_cohorts_disjoint <- function(cohorts, rounds) {
  for (own in split(cohorts, vapply(cohorts, `[[`, 1L, "source"))) {
    is_shared <- anyDuplicated(unlist(lapply(own, `[[`, "rows"))) > 0
    if (is_shared && is_nested(rounds[[own[[1]]$times[1]]]$design)) {
      abort(
        "The times do not have panels of one drawn sample.",
        "Keep the column {.var .panel} at every time, from one call of {.fn draw_sample}."
      )
    }
  }
}

has_partial_overlap <- function(cohorts) {
  times <- lapply(cohorts, `[[`, "times")
  any(vapply(seq_along(times), function(index) {
    length(times[[index]]) > 1 && any(times[[index]] %in% unlist(times[-index]))
  }, TRUE))
}

# A cohort's sites as a survey of their own, for the variance between them. A site counts if it has
# a result at any of the `levels`, and is otherwise lost as it was at the first.
cohort_survey <- function(cohort, levels) {
  levels <- levels[cohort$times]
  sample <- with_panels(levels[[1]]$sample, cohort$panels)
  statuses <- do.call(cbind, Map(function(level, at) {
    level$survey$sites$status[at]
  }, levels, cohort$positions))
  is_seen <- rowSums(statuses != "nonresponse") > 0
  # With too few donors, the lost sites count by the values that other cohorts give them.
  if (sum(rowSums(statuses == "measured") > 0) < 2) is_seen[] <- TRUE
  sites <- sample$sites
  is_found <- seq_along(sites$row) %in% cohort$positions[[1]][is_seen] | sites$panel == 0
  if (all(is_seen)) is_found[] <- TRUE
  # A lost certainty unit has added to its donors' weights, which decide their shares of a gap.
  is_gap_left <- any(sites$has_gap & !is_found & sites$status != "unused")
  if (is_gap_left) is_found[sites$panel == 0 & sites$status == "nonresponse"] <- FALSE
  sites$status[is_found & sites$status == "nonresponse"] <- "measured"
  sites$has_gap <- sites$has_gap & !is_found & sites$status != "unused"
  sites$visited <- sites$row
  sample$sites <- sites
  remembered(cohort$models, sites[c("status", "has_gap", "in_domain")], {
    survey <- weighted_survey(levels[[1]]$survey$design, sample)
    random <- random_sites(survey)
    between <- if (length(random$row) > 1) adaptive_model(survey$design, random, cohort$models)
    c(survey, list(method = "adaptive", random = random, between = between))
  })
}

# Adds to a cohort its `survey`, and for the random sites of that their `at` positions and `values`
# at each of its times. Those are on the scale of y / prob, so that a column sums to an estimate
# from this cohort alone. `sites` are those in the domain at some time, and `in_reach` marks its
# strata.
with_cohort_values <- function(cohort, levels) {
  survey <- cohort_survey(cohort, levels)
  levels <- levels[cohort$times]
  at <- lapply(cohort$positions, `[`, match(survey$random$row, cohort$rows))
  in_domain <- Reduce(`|`, Map(function(level, own) own %in% level$sites, levels, at))
  reach <- Reduce(`|`, lapply(levels, function(level) level$domain$reach))
  cohort <- c(cohort, list(
    survey = survey, at = at, sites = survey$random$position[in_domain],
    in_reach = reach[survey$sites$stratum]
  ))
  cohort$values <- cohort_columns(cohort, levels, function(level) level$filled)
  cohort
}

# For each of a cohort's `levels`, the sites' totals that `pick` gives, on the scale of its
# `values`.
cohort_columns <- function(cohort, levels, pick) {
  Map(function(level, at, portion) {
    pick(level)[at, , drop = FALSE] / level$survey$sites$prob[at] / portion
  }, levels, cohort$at, cohort$portion)
}

# The sum over a cohort's times of its `values` in each `column`, times a column of `coefficients`
# with a row for each time.
combined_columns <- function(values, coefficients, column) {
  terms <- lapply(seq_along(values), function(time) {
    own <- values[[time]][, column, drop = FALSE]
    own * rep(coefficients[time, ], each = nrow(own))
  })
  combined <- Reduce(`+`, terms)
  # Values that differ only by rounding have not changed.
  magnitude <- Reduce(`+`, lapply(terms, function(term) colSums(abs(term))))
  combined[, colSums(abs(combined)) <= centring_rounding * magnitude] <- 0
  combined
}

# The variance between a cohort's sites of those sums, and its `simple` variance.
cohort_variance <- function(cohort, levels, coefficients, column) {
  survey <- cohort$survey
  combined <- combined_columns(cohort$values, coefficients, column)
  guide <- function() {
    everywhere <- cohort_columns(cohort, levels[cohort$times], function(level) {
      guide_terms(level$survey, level$domain, level$linear$origin)$residuals
    })
    combined_columns(everywhere, coefficients, column)
  }
  between <- between_sites(survey, combined, cohort$sites, cohort$in_reach, guide())
  random <- survey$random
  weight <- survey$sites$expansion[random$position]
  c(between, list(simple = simple_variance(weight, combined * random$prob)))
}

# Samples of a design that was not made here, and the checks that they allow.

judgement_hint <- "Sites that were chosen by judgement have no probabilities. To keep them, give
  them {.code prob = 1} in {.fn dbd}."

# What keeps `rows` from being a sample of the design, or NULL.
sample_flaw <- function(design, rows) {
  sizes <- tabulate(stratum_of(design, rows), length(design$sizes))
  wrong <- which(sizes != design$sizes)[1]
  named <- function(rows) listing("unit", units_of(design$frame, rows))
  if (anyDuplicated(rows)) {
    paste(named(unique(rows[duplicated(rows)])), "more than once")
  } else if (!is.na(wrong)) {
    where <- if (!is.null(design$strata)) paste(" in stratum", quoted(levels(design$strata)[wrong]))
    paste0(sizes[wrong], " sites", where, ", where `n` gives ", design$sizes[[wrong]])
  } else if (any(design$prob[rows] == 0)) {
    paste(named(rows[design$prob[rows] == 0]), "with probability 0")
  } else if (sum(design$prob[rows] == 1) < length(design$certain_sizes)) {
    paste("a sample without the certainty", named(setdiff(which(design$prob == 1), rows)))
  }
}

check_foreign_sample <- function(design, rows, arg = "sites") {
  flaw <- sample_flaw(design, rows)
  if (!is.null(flaw)) {
    abort(
      "{.arg {arg}} is not a sample of the earlier design: it has {flaw}.",
      paste(
        "Give all the sites that were drawn, also those that were not measured, and each stratum's
         {.arg n}.", judgement_hint
      )
    )
  }
}

# As earlier_list(), from fresh draws. `trials` has further ones, which show how much they vary.
foreign_list <- function(design, real, count) {
  rows <- redrawn_samples(design, count - 1)
  place <- sample.int(count, 1)
  rows <- cbind(rows, sort(real))[, append(seq_len(count - 1), count, place - 1), drop = FALSE]
  sites <- list(row = as.vector(rows), group = as.vector(col(rows)), panel = integer(length(rows)))
  about <- list(real = place, count = count, trials = design$trials)
  c(sites, about, independent_bounds(design$prob, count))
}

# A matrix with `count` fresh samples, each in order of row.
redrawn_samples <- function(design, count) {
  groups <- design_groups(design)
  certain <- which(design$prob == 1)
  random <- lapply(groups, function(rows) rows[design$prob[rows] > 0 & design$prob[rows] < 1])
  sizes <- design$sizes - tabulate(stratum_of(design, certain), length(groups))
  simple <- function() {
    drawn <- Map(function(rows, size) rows[sample.int(length(rows), size)], random, sizes)
    c(certain, unlist(drawn, use.names = FALSE))
  }
  draw <- if (is.null(design$redraw)) simple else function() redrawn_rows(design)
  matrix(replicate(count, sort(draw())), ncol = count)
}

redrawn_rows <- function(design) {
  hint <- "It must take no arguments, and return the unit numbers of one sample of that design."
  units <- tryCatch(design$redraw(), error = function(cause) {
    abort("{.arg redraw} failed.", hint, parent = cause)
  })
  if (is.data.frame(units)) units <- drawn_units(units, "redraw()")
  rows <- rows_of(design$frame, units, "redraw()")
  flaw <- sample_flaw(design, rows)
  if (!is.null(flaw)) abort("{.arg redraw} returned {flaw}.", hint)
  rows
}

# Few enough for a slow design, and enough to see a size measure that was forgotten.
trial_draws <- 20

check_trial_draws <- function(design) {
  trials <- design$trials
  prob <- design$prob
  counts <- tabulate(trials, length(prob))
  # A true design fails either test less than once in 100,000 times.
  least_chance <- 1e-6 / length(prob)
  most_errors <- 8
  seen <- which(counts > 1 | prob > 0.5)
  chances <- pmin(
    stats::pbinom(counts[seen], trial_draws, prob[seen]),
    stats::pbinom(counts[seen] - 1, trial_draws, prob[seen], lower.tail = FALSE)
  )
  if (any(chances < least_chance)) {
    worst <- seen[which.min(chances)]
    abort_untrue_redraw(paste(
      "unit", units_of(design$frame, worst), "was in", counts[worst], "of", trial_draws,
      "draws, with a probability of", figure(prob[worst])
    ))
  }
  most_columns <- 20
  columns <- utils::head(Filter(is.numeric, as.list(design$frame$data)), most_columns)
  columns <- c(list(prob = prob, "the row number" = seq_along(prob)), lapply(columns, as_numbers))
  for (index in which(lengths(columns) == length(prob))) {
    values <- columns[[index]]
    is_high <- values > stats::median(values[trials], na.rm = TRUE) & !is.na(values)
    found <- colSums(array(is_high[trials], dim(trials)))
    # A balanced design may seldom vary this count at all.
    error <- max(stats::sd(found), 1) / sqrt(trial_draws)
    if (abs(mean(found) - sum(prob[is_high])) > most_errors * error) {
      abort_untrue_redraw(paste(
        "its samples had", figure(mean(found)), "sites that are high in", names(columns)[index],
        "on average, in place of", figure(sum(prob[is_high]))
      ))
    }
  }
}

abort_untrue_redraw <- function(evidence) {
  abort(
    "{.arg redraw} does not have the probabilities of {.arg n} and {.arg prob}: {evidence}.",
    paste("Give that design's {.arg prob}, and set no seed in {.arg redraw}.", judgement_hint)
  )
}

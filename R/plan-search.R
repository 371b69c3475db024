# A `trial` builds designs of one size, and measures the errors of about so many `samples`, at a
# share of the default `effort`. Rough trials find the neighbourhood of the targets, careful ones
# fix the size, and outer ones extend the curve for the plot.
rough_trial <- list(samples = 100, effort = 0.03)
careful_trial <- list(samples = 400, effort = 0.4)
outer_trial <- list(samples = 100, effort = 0.05)

# `build(n, effort, emphasis)` gives a design. If that `shifts` with the emphasis on each variable,
# the rough trials move the emphasis to the variables that miss their targets.
search_sample_size <- function(build, proxies, limits, report, shifts) {
  target <- proxies$target
  shifts <- shifts & length(target) > 1
  # Large samples take long to build, so the search climbs to them from a small one.
  first_size <- 50
  most_growth <- 8
  # A shifting emphasis takes more steps to settle. Otherwise a step under 20% is near enough.
  most_rough <- if (shifts) 10 else 6
  settled <- 0.2
  # Sizes on both sides show the slope of the curve.
  careful_steps <- c(1, 0.93, 1.07, 1)
  outer_steps <- c(0.5, 2)

  emphasis <- (min(target) / target)^2
  trials <- NULL
  within_limits <- function(n) min(max(round(n), limits$least), limits$most)
  try_size <- function(n, trial) {
    size <- quickest_near(within_limits(n), limits)
    trials <<- rbind(trials, trial_error(build, size, emphasis, proxies, trial))
    most_trials <- most_rough + length(c(careful_steps, outer_steps))
    if (!is.null(report)) report(nrow(trials) / most_trials)
    max(needed_sizes(trials, target, limits))
  }

  n <- min(max(proxies$n_srs), first_size)
  for (step in seq_len(most_rough)) {
    tried <- within_limits(n)
    n <- min(try_size(tried, rough_trial), most_growth * tried)
    if (shifts) {
      emphasis <- shifted_emphasis(emphasis, trials$error[nrow(trials), ] / target^2)
      # What was tried under another emphasis says less about this one.
      trials$samples <- trials$samples / 2
    } else if (abs(log(within_limits(n) / tried)) < settled) {
      break
    }
  }
  shifted <- shifts * nrow(trials)
  for (step in careful_steps) {
    if (min(n, tried + 1) > limits$most) break
    tried <- within_limits(n * step)
    n <- try_size(tried, careful_trial)
  }
  n <- reachable_size(needed_sizes(trials, target, limits), limits, proxies)
  rse_at_n <- function(column) error_curve(column, trials, limits)$rse_at(n)
  rse <- vapply(seq_along(target), rse_at_n, 1)
  for (step in outer_steps) try_size(n * step, outer_trial)
  curve <- tried_curve(trials[seq_len(nrow(trials)) > shifted, ], proxies$labels)
  list(n = n, rse = rse, emphasis = emphasis, curve = curve)
}

# Each variable keeps emphasis in proportion to its `excess` over its target.
shifted_emphasis <- function(emphasis, excess) {
  # A trial is noisy, so one step leaves a variable at least this share.
  least_kept <- 0.2
  emphasis <- emphasis * pmax(excess / max(excess, relative_rounding), least_kept)
  emphasis / max(emphasis)
}

needed_sizes <- function(trials, target, limits) {
  curves <- lapply(seq_along(target), error_curve, trials, limits)
  mapply(function(curve, target) curve$size_for(target), curves, target)
}

reachable_size <- function(needed, limits, proxies) {
  if (max(needed) > limits$most) {
    abort(
      "{.arg target} is out of reach for {enumerate(proxies$labels[needed > limits$most])}: it needs
       more than {big(limits$most)} of the {big(limits$units)} units.",
      paste(
        "Measure them all, accept a larger error, or find better {.arg vars} or {.arg prob}.",
        if (proxies$response < 1) "With this {.arg response}, even a census has an error."
      )
    )
  }
  max(ceiling(max(needed) - file_rounding), limits$least)
}

tried_curve <- function(trials, labels) {
  samples <- drop(rowsum(trials$samples, trials$n))
  errors <- rowsum(trials$samples * trials$error, trials$n) / samples
  new_table(list(
    n = rep(as.integer(rownames(errors)), length(labels)), rse = sqrt(as.vector(errors)),
    variable = rep(labels, each = nrow(errors))
  ))
}

# A size that shares a factor with N has a shorter list of samples, and tells as much of the curve.
quickest_near <- function(n, limits) {
  leeway <- 0.04
  near <- seq(max(ceiling((1 - leeway) * n), limits$least), min((1 + leeway) * n, limits$most))
  if (n == limits$most) n else near[order(-vapply(near, gcd, 1, limits$units), abs(near - n))[1]]
}

# The mean squared relative error over a `trial`'s samples, from designs that share its effort. The
# energy falls so slowly with effort that they are nearly as good as a default one.
trial_error <- function(build, n, emphasis, proxies, trial) {
  size <- nrow(proxies$totals)
  # Each design reads the whole frame, which on a large one costs more than the annealing.
  most_units_read <- 2e6
  enough_designs <- 25
  most_designs <- min(max(most_units_read %/% size, 2), enough_designs)
  per_design <- max(min(size / n, affordable_samples(n)), min(fewest_samples, size / n))
  count <- min(ceiling(trial$samples / per_design), most_designs)
  errors <- replicate(count, {
    design_errors(build(n, trial$effort / count, emphasis), proxies, ceiling(trial$samples / count))
  })
  error <- t(rowMeans(rbind(errors)))
  new_table(list(n = n, error = unname(error), samples = count * per_design * sqrt(trial$effort)))
}

# The error of the variable in a `column` as a power of n / (N - n) near the last trial.
error_curve <- function(column, trials, limits) {
  # Until the trials show the power, it is taken to be a little steeper than in simple random
  # sampling. That belief weighs as much as a rough trial at half the size.
  usual_power <- -1.15
  prior_weight <- 5
  plausible_powers <- c(-3, -0.7)
  # A trial counts half at this distance from the last, in log odds.
  reach <- 0.4
  # A variable that the design fixes has no error to take the logarithm of.
  least_error <- 1e-30
  odds <- stats::qlogis(trials$n / limits$units)
  error <- log(pmax(trials$error[, column], least_error))
  weight <- trials$samples / (1 + ((odds - odds[length(odds)]) / reach)^2)
  centre <- c(stats::weighted.mean(odds, weight), stats::weighted.mean(error, weight))
  centred <- odds - centre[1]
  power <- (sum(weight * centred * error) + prior_weight * usual_power) /
    (sum(weight * centred^2) + prior_weight)
  power <- min(max(power, plausible_powers[1]), plausible_powers[2])
  list(
    size_for = function(rse) {
      limits$units * stats::plogis(centre[1] + (2 * log(rse) - centre[2]) / power)
    },
    rse_at = function(n) {
      exp((centre[2] + power * (stats::qlogis(n / limits$units) - centre[1])) / 2)
    }
  )
}

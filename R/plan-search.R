# Rough trials find the neighbourhood of the targets, and careful ones around it fix the size.
# `build(n, effort, emphasis)` gives a design. If that `shifts` with the emphasis on each variable,
# the rough trials move it to those that bind.
search_sample_size <- function(build, stand_ins, limits, report, shifts) {
  target <- stand_ins$target
  shifts <- shifts & length(target) > 1
  most_rough <- 6 + 4 * shifts
  careful_steps <- c(1, 0.93, 1.07, 1)
  emphasis <- (min(target) / target)^2
  trials <- NULL
  within_limits <- function(n) min(max(round(n), limits$least), limits$most)
  try_size <- function(n, samples, effort) {
    size <- quickest_near(within_limits(n), limits)
    trials <<- rbind(trials, trial_error(build, size, emphasis, stand_ins, samples, effort))
    if (!is.null(report)) report(nrow(trials) / (most_rough + length(careful_steps) + 2))
    curves <- lapply(seq_along(target), error_curve, trials, limits)
    max(mapply(function(curve, target) curve$size_for(target), curves, target))
  }

  # Large samples take long to build, so the search climbs to them.
  n <- min(max(stand_ins$n_srs), 50)
  for (step in seq_len(most_rough)) {
    tried <- within_limits(n)
    n <- min(try_size(tried, 100, 0.03), 8 * tried)
    if (shifts) {
      emphasis <- shifted_emphasis(emphasis, trials$error[nrow(trials), ] / target^2)
      # What was tried under another emphasis says less about this one.
      trials$samples <- trials$samples / 2
    } else if (abs(log(within_limits(n) / tried)) < 0.2) {
      break
    }
  }
  shifted <- shifts * nrow(trials)
  for (step in careful_steps) {
    if (min(n, tried + 1) > limits$most) break
    tried <- within_limits(n * step)
    n <- try_size(tried, 400, 0.4)
  }
  n <- reachable_size(n, limits)
  rse_at_n <- function(column) error_curve(column, trials, limits)$rse_at(n)
  rse <- vapply(seq_along(target), rse_at_n, 1)
  for (step in c(0.5, 2)) try_size(n * step, 100, 0.05)
  curve <- tried_curve(trials[seq_len(nrow(trials)) > shifted, ], stand_ins$labels)
  list(n = n, rse = rse, emphasis = emphasis, curve = curve)
}

# Each variable keeps emphasis in proportion to its `excess` over its target. A trial is noisy, so
# one step takes no more than four fifths away.
shifted_emphasis <- function(emphasis, excess) {
  emphasis <- emphasis * pmax(excess / max(excess, 1e-12), 0.2)
  emphasis / max(emphasis)
}

reachable_size <- function(n, limits) {
  if (n > limits$most) {
    abort(
      "{.arg target} is out of reach: it needs more than {big(limits$most)} of the
       {big(limits$units)} units.",
      "Measure them all, accept a larger error, or find better {.arg vars} or {.arg prob}."
    )
  }
  max(ceiling(n - 1e-6), limits$least)
}

tried_curve <- function(trials, labels) {
  errors <- rowsum(trials$samples * trials$error, trials$n) / drop(rowsum(trials$samples, trials$n))
  new_table(list(
    n = rep(as.integer(rownames(errors)), length(labels)), rse = sqrt(as.vector(errors)),
    variable = rep(labels, each = nrow(errors))
  ))
}

# A size that shares a factor with N has a shorter list of samples, and tells as much of the curve.
quickest_near <- function(n, limits) {
  near <- seq(max(ceiling(0.96 * n), limits$least), min(1.04 * n, limits$most))
  if (n == limits$most) n else near[order(-vapply(near, gcd, 1, limits$units), abs(near - n))[1]]
}

# The mean squared relative error over about `samples` different samples, from designs that share
# the `effort`. The energy falls so slowly with effort that they are nearly as good as a default
# one.
trial_error <- function(build, n, emphasis, stand_ins, samples, effort) {
  size <- nrow(stand_ins$totals)
  # Each design reads the whole frame, which on a large one costs more than the annealing.
  most_designs <- min(max(2e6 %/% size, 2), 25)
  per_design <- max(min(size / n, 1000, 1e5 / n, 2e7 / n^2), min(16, size / n))
  count <- min(ceiling(samples / per_design), most_designs)
  errors <- replicate(count, design_errors(build(n, effort / count, emphasis), stand_ins))
  error <- t(rowMeans(rbind(errors)))
  new_table(list(n = n, error = unname(error), samples = count * per_design * sqrt(effort)))
}

# Nothing balances the drift, which is noise.
design_errors <- function(design, stand_ins) {
  unsampled <- ifelse(design$prob > 0, 1 / design$prob - 1, 1)
  apply(stand_ins$totals, 2, design_error, design = design) + colSums(unsampled * stand_ins$drift)
}

design_error <- function(design, values) {
  errors <- Map(function(part, rows) {
    expanded <- values[part$samples] / design$prob[part$samples]
    .colSums(expanded, nrow(part$samples), ncol(part$samples)) - sum(values[rows])
  }, design$parts, design_groups(design))
  if (is_joint(design)) errors <- list(Reduce(`+`, errors))
  # Independent strata add their variances.
  means <- vapply(errors, mean, 1)
  sum(vapply(errors, function(error) mean(error^2), 1) - means^2) + sum(means)^2
}

# The error of the variable in a `column` as a power of n / (N - n) near the last trial. Until the
# trials show that power, it is taken to be a little steeper than in simple random sampling.
error_curve <- function(column, trials, limits) {
  usual_power <- -1.15
  odds <- stats::qlogis(trials$n / limits$units)
  error <- log(pmax(trials$error[, column], 1e-30))
  weight <- trials$samples / (1 + ((odds - odds[length(odds)]) / 0.4)^2)
  centre <- c(stats::weighted.mean(odds, weight), stats::weighted.mean(error, weight))
  centred <- odds - centre[1]
  power <- (sum(weight * centred * error) + 5 * usual_power) / (sum(weight * centred^2) + 5)
  power <- min(max(power, -3), -0.7)
  list(
    size_for = function(rse) {
      limits$units * stats::plogis(centre[1] + (2 * log(rse) - centre[2]) / power)
    },
    rse_at = function(n) {
      exp((centre[2] + power * (stats::qlogis(n / limits$units) - centre[1])) / 2)
    }
  )
}

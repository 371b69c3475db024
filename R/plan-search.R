# Rough trials find the neighbourhood of the target, and careful ones around it fix the size.
# `build(n, effort)` gives a design.
search_sample_size <- function(build, values, target, limits, n_srs, report) {
  most_rough <- 6
  careful_steps <- c(1, 0.93, 1.07, 1)
  trials <- NULL
  within_limits <- function(n) min(max(round(n), limits$least), limits$most)
  try_size <- function(n, samples, effort) {
    size <- quickest_near(within_limits(n), limits)
    trial <- trial_error(build, size, values, samples, effort)
    trials <<- rbind(trials, trial)
    if (!is.null(report)) report(nrow(trials) / (most_rough + length(careful_steps) + 2))
    size_for(trials, target, limits)
  }

  # Large samples take long to build, so the search climbs to them.
  n <- min(n_srs, 50)
  for (step in seq_len(most_rough)) {
    tried <- within_limits(n)
    n <- min(try_size(tried, 100, 0.03), 8 * tried)
    if (abs(log(within_limits(n) / tried)) < 0.2) break
  }
  for (step in careful_steps) {
    if (n > limits$most && tried == limits$most) break
    tried <- within_limits(n * step)
    n <- try_size(tried, 400, 0.4)
  }
  if (n > limits$most) {
    abort(
      "{.arg target} is out of reach: it needs more than {big(limits$most)} of the
       {big(limits$units)} units.",
      "Measure them all, accept a larger error, or find better {.arg vars} or {.arg prob}."
    )
  }
  n <- max(ceiling(n - 1e-6), limits$least)
  for (step in c(0.5, 2)) try_size(n * step, 100, 0.05)
  pooled <- rowsum(cbind(trials$samples * trials$error, trials$samples), trials$n)
  curve <- list(n = as.integer(rownames(pooled)), rse = unname(sqrt(pooled[, 1] / pooled[, 2])))
  list(n = n, curve = new_table(curve))
}

# A size that shares a factor with N has a shorter list of samples, and tells as much of the curve.
quickest_near <- function(n, limits) {
  near <- seq(max(ceiling(0.96 * n), limits$least), min(1.04 * n, limits$most))
  if (n == limits$most) n else near[order(-vapply(near, gcd, 1, limits$units), abs(near - n))[1]]
}

# The mean squared relative error over about `samples` different samples, from designs that share
# the `effort`. The energy falls so slowly with effort that they are nearly as good as a default
# one.
trial_error <- function(build, n, values, samples, effort) {
  # Each design reads the whole frame, which on a large one costs more than the annealing.
  most_designs <- min(max(2e6 %/% length(values), 2), 25)
  per_design <- max(min(length(values) / n, 1000, 1e5 / n, 2e7 / n^2), min(16, length(values) / n))
  count <- min(ceiling(samples / per_design), most_designs)
  errors <- replicate(count, design_error(build(n, effort / count), values))
  new_table(list(n = n, error = mean(errors), samples = count * per_design * sqrt(effort)))
}

design_error <- function(design, values) {
  errors <- Map(function(part, rows) {
    expanded <- values[part$samples] / design$prob[part$samples]
    .colSums(expanded, nrow(part$samples), ncol(part$samples)) - sum(values[rows])
  }, design$parts, design_groups(design))
  if (is_joint(design)) errors <- list(Reduce(`+`, errors))
  # Independent strata add their variances.
  means <- vapply(errors, mean, 1)
  (sum(vapply(errors, function(error) mean(error^2), 1) - means^2) + sum(means)^2) / sum(values)^2
}

# Where the error meets the target, if it is a power of n / (N - n) near the last trial. Until the
# trials show that power, it is taken to be a little steeper than in simple random sampling.
size_for <- function(trials, target, limits) {
  usual_power <- -1.15
  odds <- log(trials$n / (limits$units - trials$n))
  error <- log(pmax(trials$error, 1e-30))
  weight <- trials$samples / (1 + ((odds - odds[length(odds)]) / 0.4)^2)
  centred <- odds - stats::weighted.mean(odds, weight)
  power <- (sum(weight * centred * error) + 5 * usual_power) / (sum(weight * centred^2) + 5)
  gap <- 2 * log(target) - stats::weighted.mean(error, weight)
  reached <- stats::weighted.mean(odds, weight) + gap / min(max(power, -3), -0.7)
  limits$units * stats::plogis(reached)
}

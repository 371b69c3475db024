# A `trial` builds designs of one size, and measures the errors of about so many `samples`, at a
# share of the default `effort`. A rough trial corrects the formula's first guess, and careful ones
# confirm the size.
rough_trial <- list(samples = 100, effort = 0.03)
careful_trial <- list(samples = 400, effort = 0.3)

# A `planner` has the `proxies`, the `limits` of the size, and whether its probabilities `shift`
# with the emphasis on each variable. For a size and an emphasis, `errors()` gives formula_errors(),
# and `build()` a design.
#
# The result is that of formula_size(), with the `gains` that the trials have shown.
search_sample_size <- function(planner, report) {
  limits <- planner$limits
  # A step of under a tenth is within the trials' own noise, so two careful ones are then enough.
  settled <- 0.1
  most_trials <- 6
  check_census(planner)
  trials <- NULL
  found <- formula_size(planner, fitted_gains(trials, planner$proxies))
  for (step in seq_len(most_trials)) {
    if (!is.null(report)) report((step - 1) / most_trials)
    size <- quickest_near(found$n, limits)
    trial <- if (step == 1) rough_trial else careful_trial
    trials <- rbind(trials, tried_gains(planner, size, found$emphasis, trial))
    found <- formula_size(planner, fitted_gains(trials, planner$proxies))
    if (step > 1 + found$is_reached && abs(log(found$n / size)) < settled) break
  }
  if (!found$is_reached) abort_out_of_reach(found$rse, planner)
  c(found, list(gains = fitted_gains(trials, planner$proxies)))
}

# Refuses at once what even a census cannot reach. Its nonresponse is simulated only if that could
# decide.
check_census <- function(planner) {
  proxies <- planner$proxies
  units <- planner$limits$units
  emphasis <- rep(1, length(proxies$target))
  errors <- planner$errors(units, emphasis)
  is_missed <- function(errors) any(errors > proxies$target^2)
  least <- errors$floor
  if (!is_missed(least) && is_missed(least + errors$nonresponse)) {
    census <- planner$build(units, 0, emphasis)
    draws <- nonresponse_draws(units, proxies)
    least <- least + simulated_errors(census, proxies, draws)$nonresponse
  }
  if (is_missed(least)) abort_out_of_reach(sqrt(least), planner)
}

abort_out_of_reach <- function(rse, planner) {
  proxies <- planner$proxies
  limits <- planner$limits
  is_missed <- rse > proxies$target
  abort(
    "{.arg target} is out of reach for {enumerate(proxies$labels[is_missed])}: even
     {big(limits$most)} of the {big(limits$units)} units leave an error of
     {figure(100 * max(rse[is_missed]), 2)}%.",
    paste(
      "Accept a larger error, or find better {.arg vars} or {.arg prob}.",
      if (proxies$response < 1) "With this {.arg response}, even a census has an error."
    )
  )
}

planned_rse <- function(planner, gains, n, emphasis) {
  errors <- planner$errors(n, emphasis)
  own <- gains(n)
  sqrt(own$design * errors$design + own$nonresponse * errors$nonresponse + errors$floor)
}

# The least `n` at which the formula, with these `gains`, meets the targets, with its `rse` and
# `emphasis`. If none `is_reached`, it is the largest.
formula_size <- function(planner, gains) {
  limits <- planner$limits
  target <- planner$proxies$target
  excess <- function(n) (planned_rse(planner, gains, n, emphasis) / target)^2
  # An error falls about as the odds of being sampled rise.
  guess <- function(n, excess) {
    limits$units * stats::plogis(stats::qlogis(n / limits$units) + log(max(excess)))
  }
  between <- function(n, least, most) min(max(ceiling(n), least), most)
  n <- between(max(planner$proxies$n_srs), limits$least, limits$most)
  emphasis <- (min(target) / target)^2
  shifting_steps <- 12 * all(planner$shifts, length(target) > 1)
  for (step in seq_len(shifting_steps)) {
    found <- excess(n)
    emphasis <- shifted_emphasis(emphasis, found)
    n <- between(guess(n, found), limits$least, limits$most)
  }
  too_few <- limits$least - 1
  enough <- limits$most + 1
  guessed_steps <- 6
  # A size is not known to better than this share.
  precision <- 0.002
  step <- 0
  while (enough - too_few > max(1, precision * too_few) ||
    (enough > limits$most && n < limits$most)) {
    found <- excess(n)
    if (max(found) <= 1) enough <- n else too_few <- n
    step <- step + 1
    wanted <- if (step <= guessed_steps) guess(n, found) else sqrt((too_few + 1) * (enough - 1))
    margin <- max(1, floor(precision * too_few))
    n <- between(wanted, too_few + margin, enough - margin)
    if (too_few == limits$most) break
  }
  n <- min(enough, limits$most)
  list(
    n = n, emphasis = emphasis, is_reached = enough <= limits$most,
    rse = planned_rse(planner, gains, n, emphasis)
  )
}

# Each variable keeps emphasis in proportion to its `excess` over its target.
shifted_emphasis <- function(emphasis, excess) {
  # Larger steps would overshoot.
  least_kept <- 0.2
  emphasis <- emphasis * pmax(excess / max(excess, relative_rounding), least_kept)
  emphasis / max(emphasis)
}

# A size that shares a factor with N has a shorter list of samples, and tells as much.
quickest_near <- function(n, limits) {
  leeway <- 0.04
  near <- seq(max(ceiling((1 - leeway) * n), limits$least), min((1 + leeway) * n, limits$most))
  if (n == limits$most) n else near[order(-vapply(near, gcd, 1, limits$units), abs(near - n))[1]]
}

# The errors of a `trial`'s designs, as shares of the formula's. The designs share its effort. The
# energy falls so slowly with effort that they are nearly as good as a default one.
tried_gains <- function(planner, n, emphasis, trial) {
  proxies <- planner$proxies
  size <- nrow(proxies$totals)
  # Each design reads the whole frame, which on a large one costs more than the annealing.
  most_units_read <- 2e6
  enough_designs <- 25
  most_designs <- min(max(most_units_read %/% size, 2), enough_designs)
  per_design <- max(min(size / n, affordable_samples(n)), min(fewest_samples, size / n))
  count <- min(ceiling(trial$samples / per_design), most_designs)
  draws <- ceiling(min(nonresponse_draws(n, proxies), trial$samples) / count)
  found <- replicate(count, simplify = FALSE, {
    design <- planner$build(n, trial$effort / count, emphasis)
    simulated_errors(design, proxies, draws)
  })
  formula <- planner$errors(n, emphasis)
  gain <- function(part) {
    errors <- colMeans(stacked_rows(found, function(one) one[[part]]))
    unname(t(ifelse(formula[[part]] > 0, errors / formula[[part]], 0)))
  }
  new_table(list(
    n = n, design = gain("design"), nonresponse = gain("nonresponse"),
    samples = count * per_design * sqrt(trial$effort)
  ))
}

# A function that gives the gains at any size. Before any trial, a design is taken to leave the
# share of the variance that its variables do not explain.
fitted_gains <- function(trials, proxies) {
  if (is.null(trials)) {
    return(function(n) list(design = proxies$unexplained, nonresponse = 0))
  }
  curves <- lapply(trials[c("design", "nonresponse")], function(gains) {
    apply(gains, 2, gain_curve, trials)
  })
  function(n) lapply(curves, function(own) exp(own["level", ] + own["power", ] * log(n)))
}

# The logarithm of a gain as a line in that of the size, near the last trial.
gain_curve <- function(gains, trials) {
  # Until the trials show the power, larger samples are taken to be a little better balanced. That
  # belief weighs as much as a rough trial at half the size.
  usual_power <- -0.15
  prior_weight <- 5
  plausible_powers <- c(-2, 0.3)
  # A trial counts half at this distance from the last, in the logarithm of the size.
  reach <- 0.4
  # A variable that the design fixes has no error to take the logarithm of.
  least_gain <- 1e-30
  size <- log(trials$n)
  weight <- trials$samples / (1 + ((size - size[length(size)]) / reach)^2)
  centred <- size - stats::weighted.mean(size, weight)
  power <- (sum(weight * centred * log(pmax(gains, least_gain))) + prior_weight * usual_power) /
    (sum(weight * centred^2) + prior_weight)
  power <- min(max(power, plausible_powers[1]), plausible_powers[2])
  level <- stats::weighted.mean(pmax(gains, least_gain) / trials$n^power, weight)
  c(level = log(level), power = power)
}

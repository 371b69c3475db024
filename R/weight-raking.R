# Rakes the rows' weights to the `margins` of read_margins(), and to the frame's totals in `assist`.
# Each weight gets the gain exp(x'b) (Deville and Sarndal 1992).
#
# A site's weight takes the mean `site_gain` of its rows, and their weights `in_site` the rest. The
# record has each row's `gain`, and what raked_residuals() needs of the entries of
# raking_entries(): their `site`, `amount`, `share` of the site and orthonormal `basis`, and the
# `inflation` of the residuals' variance.
with_raking <- function(survey, margins, assist) {
  entries <- raking_entries(survey, margins, assist)
  site <- entries$site
  count <- length(survey$sites$row)
  weight <- survey$sites$weight[site] * entries$amount
  magnitude <- pmax(colSums(weight * abs(entries$values)), abs(entries$total), tiny)
  scaled <- entries$values / rep(magnitude, each = length(site))
  axes <- leading_axes(sqrt(weight) * scaled)
  basis <- scaled %*% axes
  gain <- raking_gains(basis, weight, drop(crossprod(axes, entries$total / magnitude)))
  weight <- weight * gain
  missed <- abs(colSums(weight * scaled) - entries$total / magnitude)
  if (!isTRUE(all(missed <= calibration_slack))) {
    abort(
      "Raking does not converge: no positive weights give the totals of
       {unique(entries$name[!(missed <= calibration_slack) %in% TRUE])}.",
      "Check that the totals are of the population in scope, and in the unit of the estimated
       totals. Merge rare categories, and leave out a margin that others determine."
    )
  }

  held <- sum_by(entries$amount, site, count)
  site_gain <- ifelse(held > 0, sum_by(entries$amount * gain, site, count) / held, 1)
  amount <- entries$amount * gain / site_gain[site]
  rows <- seq_along(survey$rows$site)
  survey$sites$weight <- survey$sites$weight * site_gain
  survey$rows$in_site <- amount[rows]
  basis <- basis %*% leading_axes(sqrt(weight) * basis)
  survey$raking <- list(
    gain = gain[rows], site_gain = site_gain, site = site, amount = amount,
    share = amount / (held[site] + tiny), basis = basis,
    inflation = raking_inflation(survey$sites, site, weight, basis)
  )
  survey
}

# The entries are the rows, and one more for each site that has none with a weight, since the
# frame's totals include units like it. Each has its `site` and its `amount` of that. The columns of
# their `values` have a `total`, and the `name` of its source. A site's own variables are spread
# evenly over its amount.
raking_entries <- function(survey, margins, assist) {
  sites <- survey$sites
  rows <- survey$rows
  held <- sum_by(rows$in_site, rows$site, length(sites$row))
  bare <- which(held == 0)
  held[bare] <- sites$size[bare] * sum(sites$weight * held) /
    (sum(sites$weight * sites$size * (held > 0)) + tiny)
  site <- c(rows$site, bare)
  # Without counts, nothing else would keep the weights' sum.
  of_sites <- cbind(sites$size)[, !margins$has_counts, drop = FALSE]
  total <- sum(sites$weight * sites$size)[!margins$has_counts]
  if (!is.null(margins$extent)) total[] <- sum(margins$extent[covered_strata(survey)])
  if (!is.null(assist)) {
    known <- assisting_totals(survey, assist)
    of_sites <- cbind(of_sites, known$values)
    total <- c(total, known$totals)
  }
  of_rows <- rbind(margins$values, matrix(0, length(bare), ncol(margins$values)))
  sources <- c("the frame's size"[!margins$has_counts], rep("`assist`", NCOL(assist$totals)))
  list(
    site = site, amount = c(rows$in_site, held[bare]),
    values = cbind(of_rows, (of_sites / ifelse(held > 0, held, Inf))[site, , drop = FALSE]),
    total = c(margins$total, total),
    name = c(paste0("`", margins$name, "`"), sources[seq_along(total)])
  )
}

# Newton's method, with steps that are halved until they lower the convex function whose gradient
# is the error in the totals. Where no solution exists, the last try is returned.
raking_gains <- function(basis, weight, target) {
  # A solution takes about ten steps, and one more for each factor of e that all weights move by.
  most_steps <- 100
  halvings <- 0:50
  exponent <- numeric(length(weight))
  for (step in seq_len(most_steps)) {
    raked <- weight * exp(exponent)
    error <- drop(crossprod(basis, raked)) - target
    if (all(abs(error) <= last_digits * max(abs(target)))) break
    axes <- leading_axes(sqrt(raked) * basis)
    move <- -drop(axes %*% crossprod(axes, error))
    shift <- drop(basis %*% move) * (weight > 0)
    is_lower <- function(length) {
      isTRUE(sum(raked * (expm1(length * shift) - length * shift)) < -length * sum(move * error))
    }
    length <- Find(is_lower, 2^-halvings)
    if (is.null(length)) break
    exponent <- exponent + length * shift
  }
  exp(exponent)
}

# The fit spends a degree of freedom on each direction, as far as that lies between the random sites
# of a stratum.
raking_inflation <- function(sites, site, weight, basis) {
  held <- sum_by(weight, site, length(sites$row)) * (sites$prob < 1)
  if (!any(held > 0)) {
    return(1)
  }
  class <- regression_classes(sites$class, held > 0)
  means <- sum_by(weight * basis, site, length(held)) / ifelse(held > 0, held, Inf)
  spent <- sum(held * less_class_means(means, class, held)^2)
  freedom <- sum(held > 0) - length(unique(class[held > 0]))
  if (freedom > 0 && spent > freedom - 1 + rounding_slack) {
    abort("The sample is too small for {.arg totals}.", "Use fewer margins, or merge categories.")
  }
  if (freedom > 0) freedom / (freedom - spent) else 1
}

# As linearised(). What the sites' `totals` have beyond their `rows` is spread evenly over them.
raked_residuals <- function(survey, totals, rows) {
  fit <- survey$raking
  own <- seq_len(nrow(rows))
  beyond <- totals - sum_by(rows, survey$rows$site, nrow(totals))
  values <- fit$share * beyond[fit$site, , drop = FALSE]
  values[own, ] <- values[own, ] + rows
  weight <- survey$sites$weight[fit$site]
  left <- values - fit$amount * fit$basis %*% crossprod(fit$basis, weight * values)
  left[, colSums(weight * abs(left)) <= solved_rounding * colSums(weight * abs(values))] <- 0
  stretch <- raking_stretch(survey)
  list(
    totals = stretch$totals * sum_by(left, fit$site, nrow(totals)),
    rows = stretch$rows * left[own, , drop = FALSE]
  )
}

# What the residuals of the sites' `totals` and of the `rows` are multiplied by. The variance within
# sites has the other root of the site's gain in its weight.
raking_stretch <- function(survey) {
  fit <- survey$raking
  list(
    totals = (survey$sites$expansion > 0) * fit$site_gain * sqrt(fit$inflation),
    rows = sqrt(fit$site_gain)[survey$rows$site]
  )
}

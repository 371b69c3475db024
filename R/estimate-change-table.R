# The table of a statistic's linearised values, with a row for each followed site and a column for
# each time. It is complete, so that a site has the same neighbours at every time.

# For each column of the `levels`: the values that were `seen`, the complete table of `values`, the
# sites' `weights` in each plain level, and functions that give the values `smoothed()` and the
# imbalances that are `shown()`.
level_tables <- function(levels, followed) {
  weights <- by_followed_site(levels, followed, function(level) level$visit$survey$sites$expansion)
  linear <- lapply(levels, function(level) {
    survey <- level$visit$survey
    totals <- level$chain(level$visit$totals + level$visit$errors)
    seen <- linearised(survey, totals, level$rows)$totals
    # Each time has slopes of its own, whose chance would look like a change between the strata.
    list(seen = seen, centred = seen + regression_constants(survey, totals))
  })
  size <- followed$size
  amounts <- size * rowSums(weights) / pmax(rowSums(weights > 0), 1)
  lapply(seq_len(ncol(linear[[1]]$seen)), function(column) {
    tabled <- function(name) {
      by_followed_site(levels, followed, function(level, own) own[[name]][, column], linear)
    }
    values <- tabled("centred")
    is_active <- amounts > 0 & in_active_strata(values, followed$stratum)
    is_open <- is_active & weights == 0
    if (any(is_open)) {
      per_size <- replace(values / size, weights == 0, NA)[is_active, , drop = FALSE]
      completed <- completed_visits(per_size, amounts[is_active], followed$stratum[is_active])
      values[is_open] <- (size[is_active] * completed)[is_open[is_active, ]]
    }
    smoothed <- deferred(smoothed_table(values, is_active, followed))
    shown <- deferred(shown_imbalances(weights, is_active, followed))
    list(
      seen = tabled("seen"), values = values, weights = weights, smoothed = smoothed, shown = shown
    )
  })
}

# What `pick` gives for the sites of each of the `levels`, with 0 where a site has no weight.
by_followed_site <- function(levels, followed, pick, ...) {
  table <- matrix(0, length(followed$names), length(levels))
  picked <- Map(pick, levels, ...)
  for (time in seq_along(levels)) {
    visit <- levels[[time]]$visit
    table[visit$site, time] <- (visit$survey$sites$expansion > 0) * picked[[time]]
  }
  table
}

# Fills each gap from the time before it, or else from the one after. The deviation from the
# stratum's mean is carried over, as far as the sites with both times show that it lasts.
completed_visits <- function(values, amounts, stratum) {
  is_seen <- !is.na(values)
  count <- ncol(values)
  froms <- c(seq_len(count - 1), count:2)
  tos <- c(2:count, rev(seq_len(count - 1)))
  for (step in seq_along(froms)) {
    times <- c(froms[step], tos[step])
    is_open <- is.na(values[, times[2]]) & !is.na(values[, times[1]])
    if (!any(is_open)) next
    seen <- is_seen[, times, drop = FALSE]
    is_pair <- seen[, 1] & seen[, 2]
    has_pairs <- sum(is_pair) >= fewest_pairs
    fitting <- if (has_pairs) seen & is_pair else seen
    counts <- sum_by(fitting + 0, stratum)
    class <- 1 + stratum * (pmin(counts[, 1], counts[, 2]) >= fewest_pairs)[stratum]
    own <- replace(values[, times, drop = FALSE], !seen, 0)
    weight <- fitting * amounts
    means <- (sum_by(weight * own, class) / (sum_by(weight, class) + tiny))[class, , drop = FALSE]
    terms <- seen * amounts * (own - means)
    spread <- sqrt(colSums(terms^2) / pmax(colSums(seen), 1))
    products <- crossprod(is_pair * terms)
    lasts <- if (has_pairs) products[1, 2] / (prod(sqrt(diag(products))) + tiny) else 1
    slope <- if (spread[1] > rounding_slack * spread[2]) lasts * spread[2] / spread[1] else 0
    values[is_open, times[2]] <- (means[, 2] + slope * (values[, times[1]] - means[, 1]))[is_open]
  }
  values
}

# smoothed_values() of the sites that are `is_active`, each in the design that is its home.
smoothed_table <- function(values, is_active, followed) {
  found <- list(fitted = 0 * values, residuals = 0 * values)
  for (home in unique(followed$home[is_active])) {
    sites <- which(is_active & !is.na(followed$rows[, home]))
    size <- followed$size[sites]
    own <- smoothed_values(
      followed$designs[[home]], followed$rows[sites, home], values[sites, , drop = FALSE] / size,
      followed$shared[[home]]
    )
    is_home <- followed$home[sites] == home
    for (name in names(found)) found[[name]][sites[is_home], ] <- (size * own[[name]])[is_home, ]
  }
  found
}

# Where no sites link two times, completed_visits() gives their samples the same mean, and so takes
# their imbalance for a change. The smoother gives back only as much as it leaves in the residuals
# of a shift between those samples. This is that share, for each pair of times.
shown_imbalances <- function(weights, is_active, followed) {
  count <- ncol(weights)
  is_unpaired <- crossprod(is_active * (weights > 0)) < fewest_pairs
  chain <- cumsum(c(TRUE, is_unpaired[cbind(seq_len(count - 1), 2:count)]))
  is_apart <- is_unpaired & outer(chain, chain, `!=`)
  if (!any(is_apart)) {
    return(1)
  }
  shifts <- is_active * followed$size * (weights > 0)
  left <- shifts - smoothed_table(shifts, is_active, followed)$fitted
  between <- function(values) {
    products <- crossprod(weights, values)
    outer(diag(products), diag(products), `+`) - products - t(products)
  }
  shown <- between(left) / (between(shifts) + tiny)
  ifelse(is_apart & shown > rounding_slack, shown, 1)
}

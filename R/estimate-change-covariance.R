# The one covariance matrix of a statistic's levels. It follows from the variances of the levels and
# of their differences, which are held in a matrix of times by times with the levels' on its
# diagonal. Each is the adaptive variance that it would have if one time's sites had been measured
# at both times, corrected for the visits that were really made. vignette("methods") has the
# formulas.

# For each column of the `found` levels: their `covariance`, and matrices with the degrees of
# `freedom` and the `concentration` of each variance.
level_covariances <- function(found, followed) {
  levels <- found$levels
  count <- length(levels)
  is_related <- outer(followed$family, followed$family, `==`)
  ideals <- ideal_variances(levels, found$tables, followed)
  corrections <- vapply(levels, function(level) level$limits$spent / level$limits$kept, 1)
  corrections <- outer(corrections, corrections, `+`) / 2
  weights <- found$tables[[1]]$weights
  is_ideal <- is.null(found$factors) && all(weights == weights[, 1], !followed$differs)
  further <- further_parts(levels)
  lapply(seq_along(ideals), function(column) {
    between <- list(ideals[[column]])
    if (!is_ideal) between <- real_variances(between[[1]], found, column, followed)
    parts <- lapply(further, part_variances, column, found$factors)
    spread <- combined_variance(between, parts, "adaptive")
    variances <- matrix(spread$variance, count) * corrections
    variances[is.na(variances)] <- 0
    covariance <- (outer(diag(variances), diag(variances), `+`) - `diag<-`(variances, 0)) / 2
    list(
      covariance = valid_covariance(is_related * covariance),
      freedom = matrix(spread$freedom, count), concentration = matrix(spread$concentration, count)
    )
  })
}

# The variances of the levels and of their differences, from the `covariance` of the levels.
difference_variances <- function(covariance) {
  variances <- diag(covariance)
  `diag<-`(pmax(outer(variances, variances, `+`) - 2 * covariance, 0), variances)
}

# The `ideal` variances as the real visits change them. Both ways of measuring are judged by the
# same residuals: what the real one saves is saved in proportion, and what it adds is a further
# variance.
real_variances <- function(ideal, found, column, followed) {
  table <- found$tables[[column]]
  smoothed <- table$smoothed()
  weights <- table$weights
  times <- seq_len(ncol(weights))
  # A site that counts once at every time leaves nothing to chance. The error of one that has joined
  # or left the frame is that of a single sample, with its finite population correction.
  unsampled <- 1 - rowSums(weights > 0) / pmax(rowSums(weights), 1)
  chance <- ifelse(followed$is_transient, unsampled, rowSums(weights != 1) > 0)
  residuals <- smoothed$residuals * sqrt(pmax(chance, 0))
  real <- difference_variances(crossprod(level_terms(weights * residuals, found))) +
    imbalances(table, found, followed)^2
  supposed <- vapply(times, function(time) {
    colSums((weights[, time] * ideal_values(residuals, time))^2)
  }, numeric(length(times)))
  supposed <- ifelse(outer(followed$rank, followed$rank, `<`), supposed, t(supposed))
  # The sites whose weights differ carry what is added. Three of them give 3 degrees of freedom.
  freedom <- vapply(times, function(time) {
    squares <- ((weights[, time] - weights) * residuals[, time])^2
    normal_kurtosis <- 3
    normal_kurtosis * pooled_freedom(squares, 1)
  }, numeric(length(times)))
  share <- ifelse(real < supposed, real / supposed, 1)
  list(
    new_variance(ideal$variance * c(share), ideal$freedom, ideal$carried * c(share)),
    new_variance(c(pmax(real - supposed, 0)), c(pmin(freedom, t(freedom))))
  )
}

# What each site adds to each level, from its `weighted` values at each time.
level_terms <- function(weighted, found) {
  terms <- weighted
  for (time in seq_along(found$factors)) {
    site <- found$levels[[time]]$visit$site
    terms[site, ] <- terms[site, ] + weighted[site, time] * found$factors[[time]]
  }
  terms
}

# By how much the smooth part of the values is off in each level and difference, because the times
# have other sites or weights. What the frame itself has gained or lost is no error. As far as the
# designs do not tell which units those are, they are taken to be like the rest of their stratum.
imbalances <- function(table, found, followed) {
  weights <- table$weights
  fitted <- table$smoothed()$fitted
  borrowed <- colSums(level_terms(weights * fitted, found) - weights * fitted)
  differs <- followed$differs
  centres <- 0 * fitted
  if (any(differs)) {
    by_stratum <- function(values) sum_by(weights * values, followed$common)
    means <- by_stratum(table$values) / (by_stratum(followed$size) + tiny)
    centres <- followed$size * means[followed$common, , drop = FALSE]
    is_seen <- rowSums(weights) > 0
    weights <- weights - remembered(followed$shared[[1]], list("turnover", is_seen), {
      frame_turnover(followed, is_seen)
    })
  }
  gaps <- vapply(seq_along(borrowed), function(time) {
    earlier <- fitted - centres * rep(differs[, time], each = nrow(fitted))
    colSums((weights[, time] - weights) * earlier) + borrowed[time] - borrowed
  }, borrowed)
  gaps <- gaps / table$shown() * outer(followed$rank, followed$rank, `<`)
  `diag<-`(gaps + t(gaps), borrowed)
}

# The parts of the variance that are not between sites: that within units, and the noise of
# predictions. Each has the `terms` of all times with their `time`, `site` and `key`, and each
# time's degrees of `freedom`.
further_parts <- function(levels) {
  noise <- lapply(levels, function(level) {
    lapply(level$visit$noise, function(part) `[[<-`(part, "terms", level$chain(part$terms)))
  })
  kinds <- list(Map(row_parts, levels, seq_along(levels)), noise)
  lapply(Filter(function(by_time) any(lengths(by_time) > 0), kinds), function(by_time) {
    parts <- unlist(by_time, recursive = FALSE)
    field <- function(name) unname(lapply(parts, `[[`, name))
    list(
      terms = do.call(rbind, field("terms")), site = unlist(field("site")),
      key = unlist(field("key")),
      time = rep(rep(seq_along(levels), lengths(by_time)), lengths(field("site"))),
      freedom = vapply(by_time, function(own) min(vapply(own, `[[`, 1, "freedom"), Inf), 1)
    )
  })
}

# Nothing tells which rows of two times are the same household or subplot, so each has its own key.
row_parts <- function(level, time) {
  rows <- level$visit$survey$rows
  lapply(within_part(level$visit$survey, level$residuals$rows), function(part) {
    row <- part$key[[1]]
    key <- paste("row", row, "at", time)
    list(terms = part$terms, freedom = part$freedom, site = rows$site[row], key = key)
  })
}

# What each key of a further `part` adds to each level.
part_terms <- function(part, column, factors) {
  shares <- diag(length(part$freedom))[part$time, , drop = FALSE]
  for (time in seq_along(factors)) {
    at <- which(part$time == time)
    shares[at, ] <- shares[at, ] + factors[[time]][part$site[at], ]
  }
  keys <- unique(part$key)
  `rownames<-`(sum_by(part$terms[, column] * shares, match(part$key, keys)), keys)
}

part_variances <- function(part, column, factors) {
  variances <- difference_variances(crossprod(part_terms(part, column, factors)))
  new_variance(c(variances), c(outer(part$freedom, part$freedom, pmin)))
}

# Where panels overlap in part, a level borrows from the other times by generalised least squares.

# A cohort is a panel at all the times that it was visited. It is known by its sites, whatever its
# number: one that has most of its sites from an earlier panel continues that, also after an update.
# This gives the cohort `of_site` in each round, 0 for a certainty unit, and the number of `panels`
# that each cohort (rows) has at each time. It is NULL if no cohort has anything to lend.
visit_cohorts <- function(rounds) {
  known <- integer()
  of_site <- vector("list", length(rounds))
  sizes <- list()
  for (time in seq_along(rounds)) {
    round <- rounds[[time]]
    sites <- round$sample$sites
    is_random <- round$design$prob[sites$row] < 1 & sites$status != "unused"
    cohort <- integer(length(is_random))
    panels <- split(which(is_random), sites$panel[is_random])
    for (own in panels) {
      earlier <- tabulate(known[round$names[own]])
      is_continued <- max(earlier) > length(own) / 2
      cohort[own] <- if (is_continued) which.max(earlier) else max(known, cohort) + 1L
      size <- panel_count(sites, round$design) / length(panels)
      sizes <- c(sizes, list(c(cohort[own[1]], time, size)))
    }
    known[round$names[is_random]] <- cohort[is_random]
    of_site[[time]] <- cohort
  }
  panels <- matrix(0, max(unlist(of_site)), length(rounds))
  for (one in sizes) panels[one[1], one[2]] <- panels[one[1], one[2]] + one[3]
  is_due <- panels > 0
  revisited <- is_due[rowSums(is_due) > 1, , drop = FALSE]
  # A cohort lends if it meets another whose times are not its own.
  meets <- tcrossprod(revisited, is_due)
  if (any(meets > 0 & meets < outer(rowSums(revisited), rowSums(is_due), pmax))) {
    list(of_site = of_site, panels = panels)
  }
}

# For each time, a matrix with what each of its sites' weighted values (rows) adds to each level
# beside its own. Those sum to 0 over a stratum, so that any such matrix leaves a level unbiased.
composite_factors <- function(levels, tables, cohorts, followed) {
  spread <- cohort_spread(levels, tables, cohorts)
  weights <- cohort_weights(cohorts$panels, spread$correlations)
  lapply(seq_along(levels), function(time) {
    cohort <- cohorts$of_site[[time]]
    sites <- levels[[time]]$visit$survey$sites
    portion <- c(1, proportions(cohorts$panels[, time]))[cohort + 1]
    scales <- spread$scales / if (spread$scales[time] > 0) spread$scales[time] else Inf
    factors <- rbind(0, weights[[time]])[cohort + 1, , drop = FALSE] * outer(1 / portion, scales)
    amounts <- (cohort > 0) * sites$expansion * followed$size[levels[[time]]$visit$site]
    (cohort > 0) * less_class_means(factors, sites$class, amounts)
  })
}

composite_shifts <- function(levels, factors) {
  Reduce(`+`, Map(function(level, own) {
    crossprod(own, level$visit$survey$sites$expansion * level$residuals$totals)
  }, levels, factors))
}

# The `scales` of one panel's error at each time, and the `correlations` between the times. There is
# one for each lag, from the residuals of all the cohorts and categories.
cohort_spread <- function(levels, tables, cohorts) {
  count <- length(levels)
  products <- squares <- matrix(0, count, count)
  is_due <- rbind(FALSE, cohorts$panels > 0)
  for (table in tables) {
    terms <- 0 * table$weights
    for (time in seq_len(count)) {
      cohort <- cohorts$of_site[[time]]
      site <- levels[[time]]$visit$site
      own <- (cohort > 0) * (table$weights[site, time] * table$smoothed()$residuals[site, time])
      terms[site, time] <- own
      squares[time, ] <- squares[time, ] + colSums(own^2 * is_due[cohort + 1, , drop = FALSE])
    }
    products <- products + crossprod(terms)
  }
  lag <- abs(row(products) - col(products)) + 1
  by_lag <- sum_by(c(products), lag) / (sum_by(c(sqrt(squares * t(squares))), lag) + tiny)
  scales <- sqrt(diag(squares) * colSums(cohorts$panels))
  # Visits are seldom opposed. A time that shows no error has nothing to do with the others.
  correlations <- matrix(pmax(by_lag, 0)[lag], count) * tcrossprod(scales > 0)
  list(scales = scales, correlations = `diag<-`(correlations, 1))
}

# For each time, the coefficient of each cohort's standardised estimate (rows) in each level.
cohort_weights <- function(panels, correlations) {
  # Visits are never quite alike, and correlations from different panels need not fit together. So
  # no direction has less variance than this.
  least_variance <- 0.02
  count <- ncol(panels)
  weighted <- array(0, c(nrow(panels), count, count))
  for (cohort in seq_len(nrow(panels))) {
    times <- which(panels[cohort, ] > 0)
    parts <- eigen(correlations[times, times, drop = FALSE], symmetric = TRUE)
    inverse <- parts$vectors %*% (t(parts$vectors) / pmax(parts$values, least_variance))
    weighted[cohort, times, times] <- inverse * tcrossprod(sqrt(panels[cohort, times]))
  }
  information <- colSums(weighted)
  # A time with a census has no cohort.
  diag(information)[diag(information) == 0] <- 1
  inverse <- solve(information)
  lapply(seq_len(count), function(time) matrix(weighted[, time, ], ncol = count) %*% inverse)
}

# The means and totals of small areas, with their intervals and flags.

# For each column of `values`, a table of the areas' means and one of their totals. `counts` and the
# `differences` from the `overall` means are from area_totals().
area_statistics <- function(task, survey, in_unit, values, key, overall, counts, differences) {
  count <- task$areas$count
  # What a row is certain to add: itself, unless it is a subplot.
  visited <- survey$sites$visited[survey$rows$site]
  certain <- pmin(survey$rows$certain, in_unit * task$predictors$measure[visited])
  seen <- sum_by(certain * cbind(1, values), task$areas$of_unit[visited], count)
  size <- pmax(counts$total, counts$known)
  totals <- vapply(differences, `[[`, numeric(count), "total") + outer(size, overall)
  known <- vapply(differences, `[[`, numeric(count), "known") + outer(counts$known, overall)
  known <- matrix(known, count)
  totals <- known + possible_rest(matrix(totals, count) - known, size - counts$known, key)
  is_sized <- counts$variance %in% 0
  # By regression, an area's own sites say how much of it is in scope, even if that is nothing.
  is_vacant <- task$request$method == "regression" & counts$known == 0 &
    marked(task$areas$of_unit[counts$sites], count)
  lapply(seq_along(differences), function(column) {
    own <- differences[[column]]
    mean <- ifelse(size > 0 & !is_vacant, totals[, column] / size, NA)
    least <- if (key$is_amount[column]) seen[, 1 + column] else -Inf
    most <- if (key$is_share[column]) ifelse(is_sized, size - seen[, 1] + least, Inf) else Inf
    of_mean <- ratio_variance(own, counts, overall[column] - mean) / size^2
    of_total <- ratio_variance(own, counts, overall[column])
    cases <- if (key$is_share[column]) totals[, column] - known[, column]
    sides <- cbind(down = cases, up = size - counts$known - cases)
    means <- area_table(task, mean, of_mean, own, counts, sides / size)
    sums <- area_table(task, totals[, column], of_total, own, counts, sides)
    list(
      mean = cut_intervals(
        means, ifelse(is_sized | least == -Inf, least / size, 0),
        pmin(most / size, if (key$is_share[column]) 1 else Inf)
      ),
      total = cut_intervals(sums, least, most)
    )
  })
}

# A linear model can predict less than nothing, or more cases than there is `room` for. What is cut
# from one category is made up by the others.
possible_rest <- function(rest, room, key) {
  rest[, key$is_amount] <- pmax(rest[, key$is_amount], 0)
  if (!is.na(key$category[1])) {
    return(rest * room / (rowSums(rest) + tiny))
  }
  if (key$is_share) pmin(rest, room) else rest
}

# The variance of the total of the `differences` plus a `multiple` of the `counts`. Their errors
# have the correlation of the sites' residuals.
ratio_variance <- function(differences, counts, multiple) {
  first <- differences$residuals
  second <- counts$residuals[match(differences$sites, counts$sites)]
  second[is.na(second)] <- 0
  correlation <- sum(first * second) / (sqrt(sum(first^2)) * sqrt(sum(second^2)) + tiny)
  of_counts <- multiple * sqrt(counts$variance)
  variance <- differences$variance + of_counts^2 +
    2 * correlation * sqrt(differences$variance) * of_counts
  pmax(variance, 0)
}

# For a share, `sides` has the cases and the others among the units that were not measured. Its
# margins are then at least those of a score interval, since a few sites may all be alike by chance.
area_table <- function(task, estimate, variance, differences, counts, sides) {
  is_void <- task$extents == 0
  estimate[is_void] <- NA
  se <- replace(sqrt(variance), is.na(estimate), NA)
  freedom <- replace(pmin(differences$freedom, counts$freedom), is.na(se), NA)
  quantile <- stats::qt((1 + task$request$level) / 2, freedom)
  margins <- cbind(quantile * se, quantile * se)
  if (length(sides) > 0) {
    step <- differences$step * rowSums(sides)
    margins[] <- pmax(margins, score_margin(pmax(sides, 0), step, se, quantile))
  }
  # Under the model, one area in a thousand is this far from what the others predict.
  chance <- 1e-3
  is_contrary <- differences$surprise > stats::qt(1 - chance / 2, differences$freedom)
  flaw <- rep("", length(estimate))
  flaw[differences$is_beyond] <- "beyond"
  flaw[is_contrary & differences$is_open] <- "contrary"
  flaw[rowSums(margins) %in% 0 & differences$is_open] <- "fitted"
  flaw[is.na(se)] <- "few"
  flaw[is.na(estimate)] <- "void"
  new_estimates(
    estimate, se, estimate - margins[, 1], estimate + margins[, 2], 0L, freedom,
    interval = if (task$request$method == "model") "model" else "Student", flaw = flaw
  )
}

# A plan's variables from a pilot survey: what the design's variables predict, and the noise left.

pilot_variables <- function(y, pilot, task) {
  frame <- task$frame
  if (!is.data.frame(pilot) && !inherits(pilot, "SpatVector")) {
    abort(
      "{.arg pilot} must be a data frame, not {describe(pilot)}.",
      "Give a row for each measured unit, with {.var .unit} and the variables of {.arg y}."
    )
  }
  pilot <- check_field_data(pilot)
  units <- unit_column(pilot, "pilot")
  rows <- rows_of(frame, units, "pilot$.unit")
  if (anyDuplicated(rows)) {
    abort(
      "{.arg pilot} has {listing('unit', unique(units[duplicated(rows)]))} more than once.",
      "Give one row for each unit, with its total."
    )
  }
  values <- study_values(y, as_table_frame(pilot))
  status <- status_column(pilot) %||% rep(NA, length(rows))
  values[status %in% "out_of_scope", ] <- 0
  is_used <- status %in% c(NA, "measured", "out_of_scope")
  if (!all(is_used)) inform("{sum(!is_used)} row{?s} of {.arg pilot} {?was/were} not measured.")
  values <- values[is_used, , drop = FALSE]
  check_measured(
    values, units[is_used],
    "Leave those rows out of {.arg pilot}, or give them the {.var .status} \"nonresponse\"."
  )
  warn_about_codes(pilot, selected_names(y), is_used)
  sizes <- task$sizes %||% rep(1, frame_size(frame))
  stratum <- if (!is.null(task$strata)) as.integer(task$strata)
  predictors <- new_predictors(
    list(task$auxiliary$matrix), stratum, sizes, log(pmax(sizes, tiny)), task$measure
  )
  fits <- lapply(colnames(values), function(label) {
    pilot_fit(predictors, rows[is_used], values[, label], label)
  })
  field <- function(name) `colnames<-`(do.call(cbind, lapply(fits, `[[`, name)), colnames(values))
  new_variables(field("values"), field("noise"), drop(field("error")))
}

pilot_fit <- function(predictors, sites, values, label) {
  # Fewer sites than these tell a variance to worse than a factor of two.
  fewest_sites <- 10
  if (length(sites) < fewest_sites || is_constant(values)) {
    abort(
      "{.arg pilot} needs at least {fewest_sites} measured units, among which {.var {label}}
       varies.",
      "Measure more units. For a rare class, give a map and its {.arg accuracy}."
    )
  }
  is_share <- all(values %in% 0:1)
  trend <- fitted_trend(predictors, sites, values, are_cases = is_share)
  # Kriging takes cubic time, and more sites than these would add little.
  most_sites <- 400
  kept <- thinned_rows(length(sites), most_sites)
  sites <- sites[kept]
  residuals <- (values[kept] - trend$level[sites]) / trend$spread[sites]
  smooth <- if (trend$is_exact) {
    list(surface = 0, errors = 0 * sites)
  } else {
    columns <- trend$columns[sites, ] / trend$spread[sites]
    kriged_surface(predictors$points, sites, residuals, columns)
  }
  expected <- trend$level + trend$spread * smooth$surface
  expected <- pmin(pmax(expected, if (min(values) >= 0) 0 else -Inf), if (is_share) 1 else Inf)
  squares <- (smooth$errors * trend$spread[sites])^2
  found <- pilot_noise(squares, sites, trend$spread^2, expected, is_share)
  # The target is relative to the total, which the pilot has only estimated too.
  of_total <- mean(found$noise) / length(values) / mean(expected)^2
  list(values = expected, noise = found$noise, error = sqrt(found$variance + 4 * of_total))
}

# Each unit's `noise`, in proportion to its `shape`, from the `squares` at the sites, and the
# `variance` of its logarithm. A class has errors of two kinds, where it is expected and where it is
# not. A pilot may meet none of either, so each gets half an error more, as by Jeffreys' prior.
pilot_noise <- function(squares, sites, shape, expected, is_share) {
  kind <- renumbered(is_share & expected > 0.5)
  by_kind <- function(values) sum_by(values, kind[sites], max(kind))
  unseen <- 0.5 * is_share
  seen <- by_kind(squares) + unseen
  count <- pmax(by_kind(1 + 0 * sites), 1)
  noise <- shape * (seen / (by_kind(shape[sites]) + tiny))[kind]
  if (is_share) noise <- pmin(noise, 0.5^2)
  variances <- pmax((by_kind(squares^2) + unseen) / (seen^2 + tiny) - 1 / count, 2 / count)
  shares <- sum_by(noise, kind) / (sum(noise) + tiny)
  list(noise = noise, variance = sum(shares^2 * variances))
}

# Kriging of the `residuals` from a trend with these `columns`, averaged over the nuggets by their
# restricted likelihood. The result has the `surface` at every unit, and for each site an error
# whose square estimates the noise that a design will leave. As in the adaptive variance, that is
# midway between the nugget and the error of predicting the site from the others.
kriged_surface <- function(points, sites, residuals, columns) {
  fixed <- qr(cbind(1, columns))
  contrasts <- qr.Q(fixed, complete = TRUE)[, -seq_len(fixed$rank), drop = FALSE]
  parts <- eigen(
    -crossprod(contrasts, cpp_distances(points, sites) %*% contrasts), symmetric = TRUE
  )
  basis <- contrasts %*% parts$vectors
  spectrum <- pmax(parts$values, 0) * (parts$values > rounding_slack)
  nugget_steps <- 10
  grid <- nugget_grid(mean(spectrum), nugget_steps)
  variances <- outer(spectrum, grid$slopes) + rep(grid$nuggets, each = length(spectrum))
  rotated <- drop(crossprod(basis, residuals))
  deviance <- colSums(log(variances)) + length(spectrum) * log(colSums(rotated^2 / variances))
  weights <- posterior_weights(deviance)
  duals <- basis %*% (rotated / variances)
  precisions <- basis^2 %*% (1 / variances)
  is_free <- rowSums(basis^2) > rounding_slack
  nuggets <- rep(grid$nuggets, each = length(sites))
  squares <- duals^2 / precisions * (nuggets + rowSums(basis^2) / precisions) / 2
  squares[!is_free, ] <- 0
  coefficients <- -drop(duals %*% (weights * grid$slopes))
  count <- length(sites)
  surface <- drop(cpp_area_distances(
    points, sites, coefficients, rep(1L, count), count, seq_len(nrow(points)), runtime()
  )$to_sites)
  list(
    surface = surface - mean(surface[sites]),
    errors = sqrt(drop(squares %*% weights) * count / sum(is_free))
  )
}

# What the frame knows of every unit, for predicting it.

# * `points`: where the units are for the variogram, as a matrix for the core.
# * `linear`: the columns that the trend is linear in.
# * `size`: what the design drew each unit in proportion to, and `log_prob`: the logarithm of its
#   probability before any cap. With those and the strata among the predictors, the selection tells
#   nothing more of a unit (Verret, Rao and Hidiroglou 2015).
# * `measure`: each unit's, which is 0 if it has no probability.
new_predictors <- function(matrices, stratum, size, log_prob, measure) {
  if (max(stratum, 1) > 1) matrices <- c(matrices, list(stratum_points(stratum)))
  points <- joined_points(matrices)
  list(
    points = points, linear = trend_columns(points), size = size, log_prob = log_prob,
    measure = measure
  )
}

area_predictors <- function(design, assist, sample, areas, method) {
  rows <- seq_along(design$prob)
  stratum <- stratum_of(design, rows)
  matrices <- list(design$auxiliary$matrix)
  if (!is.null(assist)) {
    check_assist_formula(assist)
    added <- auxiliary_data(design$frame, assist, TRUE, "assist")$matrix
    if (method == "regression" && any(column_caps(added) < Inf)) {
      abort(
        "{.arg assist} has a variable with too many categories for a regression.",
        "Merge them into 15 or fewer, or use {.code method = \"model\"}."
      )
    }
    matrices <- c(matrices, list(added))
  }
  # Strata that are the areas have their effects already.
  area <- areas$of_unit
  is_area <- is_constant_within(area, stratum) && is_constant_within(stratum, area)
  size <- design_sizes(design, rows)
  new_predictors(
    matrices, if (!is_area) stratum, size, log(pmax(size / design$weights[stratum], tiny)),
    (design$prob > 0) * sample$frame_measure
  )
}

stratum_points <- function(stratum) {
  count <- max(stratum)
  variable <- list(
    label = "stratum", kind = "categorical", width = count, axes = list(as.double(stratum)),
    levels = as.character(seq_len(count))
  )
  encoded_matrix(with_coded_categories(list(variable)), length(stratum), TRUE, NULL)$matrix
}

# One matrix for the core, in which a variable that two of the `matrices` have counts once.
joined_points <- function(matrices) {
  caps <- unlist(lapply(matrices, column_caps))
  points <- do.call(cbind, matrices)
  shown <- points[thinned_rows(nrow(points)), , drop = FALSE]
  kept <- which(!duplicated(Map(c, asplit(shown, 2), colSums(points^2))))
  kept <- kept[order(caps[kept] < Inf)]
  structure(points[, kept, drop = FALSE], caps = if (any(caps < Inf)) caps[kept][caps[kept] < Inf])
}

# Marks the units that lie beyond the `sites` in some column of the trend.
beyond_sites <- function(predictors, sites) {
  is_beyond <- logical(length(predictors$size))
  for (column in seq_len(ncol(predictors$linear))) {
    values <- predictors$linear[, column]
    seen <- range(values[sites])
    is_beyond <- is_beyond | values < seen[1] | values > seen[2]
  }
  is_beyond
}

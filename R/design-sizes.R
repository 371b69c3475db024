# The size that each unit was drawn in proportion to. A probability of 1 hides it, which matters if
# that unit does not respond, so the design keeps the sizes of its certainty units.

# Probabilities that follow the auxiliary variables closely, as those of optimal_prob() follow its
# proxies, tell what a certainty unit would have had without the cap.
with_extrapolated_sizes <- function(design) {
  auxiliary <- design$auxiliary
  # Enough neighbours to fit a line in every variable and to judge its scatter.
  least_neighbours <- 15L
  neighbours_per_variable <- 5L
  count <- least_neighbours + neighbours_per_variable * ncol(auxiliary$matrix)
  certain <- which(design$prob == 1)
  stratum <- stratum_of(design, certain)
  for (index in unique(stratum)) {
    listed <- unique(as.vector(design$parts[[index]]$samples))
    random <- listed[design$prob[listed] < 1]
    if (length(random) < count || is_constant(design$prob[random])) next
    own <- which(stratum == index)
    nearest <- nearest_among(auxiliary, certain[own], random, count)
    uncapped <- mapply(function(row, found) {
      uncapped_prob(design, row, random[found])
    }, certain[own], nearest)
    is_told <- !is.na(uncapped)
    design$certain_sizes[own[is_told]] <- design$weights[index] * uncapped[is_told]
  }
  design
}

# From a line through the logarithms of the `neighbours`' probabilities, or NA if that is unsure. A
# power of a size is such a line either in the variables as they are, or in their logarithms.
uncapped_prob <- function(design, row, neighbours) {
  # A size that is less sure than this would hide how little is known.
  most_error <- 0.15
  auxiliary <- design$auxiliary
  scaled <- trend_columns(matrix_rows(auxiliary$matrix, c(row, neighbours)))
  columns <- seq_len(ncol(scaled))
  given <- t(t(scaled) * auxiliary$spread[columns] + auxiliary$centre[columns])
  least <- rounding_slack * rep(auxiliary$spread[columns], each = nrow(given))
  is_positive <- colSums(given <= least) == 0
  logged <- scaled
  logged[, is_positive] <- log(given[, is_positive])
  fits <- lapply(list(scaled, logged), predicted_first, log(design$prob[neighbours]))
  best <- fits[[which.min(vapply(fits, `[[`, 1, "scatter"))]]
  if (best$error <= most_error) exp(best$value) else NA_real_
}

# The least-squares `value` at the first row of `matrix`, from the `values` at the others. `scatter`
# is their standard deviation about the line, and `error` that of the prediction.
predicted_first <- function(matrix, values) {
  centred <- less_class_means(matrix, rep(1L, nrow(matrix)), c(0, rep(1, length(values))))
  basis <- centred %*% leading_axes(centred[-1, , drop = FALSE], magnitude = max(abs(matrix), 0))
  fitted <- mean(values) + drop(basis %*% crossprod(basis[-1, , drop = FALSE], values))
  scatter <- sqrt(sum((values - fitted[-1])^2) / (length(values) - ncol(basis) - 1))
  list(value = fitted[1], scatter = scatter, error = scatter * sqrt(1 + sum(basis[1, ]^2)))
}

# The size that the design drew each of the frame's `rows` in proportion to: 1 with equal
# probabilities.
design_sizes <- function(design, rows) {
  sizes <- design$prob[rows] * design$weights[stratum_of(design, rows)]
  is_certain <- design$prob[rows] == 1
  if (any(is_certain)) {
    sizes[is_certain] <- design$certain_sizes[match(rows[is_certain], which(design$prob == 1))]
  }
  sizes
}

# The auxiliary variables of the frame's `rows`, and their `sizes` if those differ. A size that is e
# times as large is as far off as the variables' whole spread.
likeness_matrix <- function(design, rows, sizes) {
  matrix <- matrix_rows(design$auxiliary$matrix, rows)
  is_sized <- sizes > 0
  if (is_constant(sizes[is_sized])) {
    return(matrix)
  }
  spread <- sqrt(sum(apply(trend_columns(matrix), 2, stats::var)))
  logarithms <- log(pmax(sizes, min(sizes[is_sized])))
  structure(cbind(logarithms * if (spread > 0) spread else 1, matrix), caps = attr(matrix, "caps"))
}

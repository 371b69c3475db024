# The model for small areas: a linear trend, a linear variogram, an effect for each area and noise,
# all with a spread that may vary. vignette("methods") has the formulas.

# For `values` at some `sites` of the frame, a `prediction` has the `total` over each area's units
# that are `open`, times their measure, with its `variance` and degrees of `freedom`. `residuals`
# and `noise` have each site's standardised residual and the variance of its own value, and
# `surprise` says how unlikely each area's sites are. `step` is the share of an area that one site
# speaks for.
kriged_totals <- function(predictors, areas, sites, values, open, are_cases) {
  trend <- fitted_trend(predictors, sites, values, are_cases)
  by_area <- function(values) sum_by(values, areas$of_unit[open], areas$count)
  amounts <- predictors$measure[open]
  if (trend$is_exact) {
    return(new_prediction(by_area(amounts * trend$level[open]), sites))
  }
  spread <- trend$spread[sites]
  # Residuals in place of values keep the sums of squares free of rounding.
  residuals <- (values - trend$level[sites]) / spread
  observed <- cbind(trend$columns[sites, , drop = FALSE] / spread, residuals)
  blocks <- kriging_blocks(predictors, areas, sites, open, amounts * trend$spread[open], observed)
  targets <- by_area(amounts * trend$columns[open, , drop = FALSE])

  grid <- variance_ratios(blocks)
  fits <- Map(ratio_fit, list(blocks), grid$slope, grid$effect)
  weights <- posterior_weights(vapply(fits, `[[`, 1, "deviance"))
  found <- lapply(fits[weights > 0], ratio_prediction, blocks, targets)
  weights <- weights[weights > 0]
  field <- function(name) do.call(cbind, lapply(found, `[[`, name))
  total <- drop(field("total") %*% weights)
  new_prediction(
    by_area(amounts * trend$level[open]) + total, sites,
    variance = drop((field("variance") + (field("total") - total)^2) %*% weights),
    freedom = fits[[1]]$freedom, residuals = residuals,
    noise = spread^2 * drop(field("scale") %*% weights),
    surprise = drop(field("surprise") %*% weights)
  )
}

new_prediction <- function(total, sites, variance = 0 * total, freedom = Inf, residuals = 0 * sites,
                           noise = 0 * sites, surprise = 0 * total, step = 1 / length(sites)) {
  list(
    total = total, variance = variance, freedom = rep_len(freedom, length(total)), sites = sites,
    residuals = residuals, noise = noise, surprise = surprise, step = pmin(step, 1)
  )
}

# block_covariances() of each block, with the `area` of its pieces and the rows that are `observed`
# at its sites.
kriging_blocks <- function(predictors, areas, sites, open, weights, observed) {
  layout <- area_blocks(predictors, areas, sites)
  count <- max(layout$block)
  block_of <- function(rows) split_by(seq_along(rows), layout$block[layout$piece[rows]], count)
  Map(function(at, units, pieces) {
    found <- block_covariances(
      predictors$points, sites[at], pieces, open[units], weights[units], layout$piece
    )
    own <- layout$piece[sites[at]]
    c(found, list(
      area = layout$area[pieces], observed = observed[at, , drop = FALSE],
      are_together = outer(own, own, `==`)
    ))
  }, block_of(sites), block_of(open), split_by(seq_along(layout$block), layout$block, count))
}

# The `slope` of the variogram and the variance of an area's `effect`, each over that of the noise.
# Their roots have half-Cauchy priors (Gelman 2006), of which these are equally likely values.
variance_ratios <- function(blocks) {
  steps <- 10
  ratios <- tan(pi / 2 * (seq_len(steps) - 0.5) / steps)^2
  distance <- mean(vapply(blocks, `[[`, 1, "mean_distance"))
  expand.grid(slope = if (distance > 0) ratios / distance else 0, effect = ratios)
}

# Ratios that are far less likely than the best would only take time.
posterior_weights <- function(deviance) {
  least_likelihood <- 1e-3
  likelihood <- exp((min(deviance) - deviance) / 2)
  proportions(likelihood * (likelihood > least_likelihood))
}

covariance_root <- function(block, slope, effect) {
  covariance <- slope * block$among_sites + effect * block$are_together
  diag(covariance) <- diag(covariance) + 1
  chol(covariance)
}

# Generalised least squares at one pair of ratios: the trend's `slopes`, the `root` of their
# precision, the noise's variance as the `scale`, and the restricted `deviance`.
ratio_fit <- function(blocks, slope, effect) {
  products <- log_determinant <- count <- 0
  for (block in blocks) {
    root <- covariance_root(block, slope, effect)
    products <- products + crossprod(backsolve(root, block$observed, transpose = TRUE))
    log_determinant <- log_determinant + 2 * sum(log(diag(root)))
    count <- count + nrow(root)
  }
  last <- ncol(products)
  root <- chol(products[-last, -last])
  half <- backsolve(root, products[-last, last], transpose = TRUE)
  freedom <- count - last + 1
  squares <- products[last, last] - sum(half^2)
  list(
    slope = slope, effect = effect, slopes = backsolve(root, half), root = root, freedom = freedom,
    scale = squares / freedom,
    deviance = log_determinant + 2 * sum(log(diag(root))) + freedom * log(squares)
  )
}

# The best linear unbiased predictions under one `fit`, for areas whose sums of the trend's columns
# are the `targets`.
ratio_prediction <- function(fit, blocks, targets) {
  pieces <- lapply(blocks, block_prediction, fit)
  area <- unlist(lapply(blocks, `[[`, "area"))
  by_area <- function(name) {
    sum_by(stacked_rows(pieces, function(one) cbind(one[[name]])), area, nrow(targets))
  }
  of_trend <- colSums(backsolve(fit$root, t(targets - by_area("kriged")), transpose = TRUE)^2)
  list(
    total = drop(targets %*% fit$slopes + by_area("total")), scale = fit$scale,
    variance = fit$scale * (drop(by_area("variance")) + of_trend),
    surprise = drop(abs(by_area("pull")) / sqrt(fit$scale * by_area("precision") + tiny))
  )
}

# For each piece of a block: the kriged `total` of the residuals and its `variance`, and the trend's
# columns `kriged` alike. Its sites' `pull` over the root of their `precision` is their error when
# they are predicted from all the others.
block_prediction <- function(block, fit) {
  root <- covariance_root(block, fit$slope, fit$effect)
  whitened <- function(matrix) backsolve(root, matrix, transpose = TRUE)
  observed <- whitened(block$observed)
  columns <- observed[, -ncol(observed), drop = FALSE]
  residuals <- observed[, ncol(observed)] - columns %*% fit$slopes
  members <- whitened(block$is_in + 0)
  shared <- fit$slope * whitened(block$with_sites) +
    fit$effect * members * rep(block$total, each = nrow(members))
  prior <- fit$slope * block$of_pieces + fit$effect * block$total^2
  of_trend <- backsolve(fit$root, crossprod(columns, members), transpose = TRUE)
  list(
    total = crossprod(shared, residuals), kriged = crossprod(shared, columns),
    variance = pmax(prior - colSums(shared^2), 0) + block$squares,
    pull = crossprod(members, residuals),
    precision = pmax(colSums(members^2) - colSums(of_trend^2), rounding_slack * colSums(members^2))
  )
}

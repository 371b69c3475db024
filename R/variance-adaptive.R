# The adaptive variance: a linear variogram gives the structure, and leave-one-out residuals give
# the level. ?estimate_population has the method.
adaptive_estimator <- function(design, part) {
  exposure <- design_exposure(design, part)
  group <- joined_groups(site_groups(part), part$sites, design$auxiliary)
  blocks <- fitting_blocks(design, part$sites, group)
  models <- lapply(blocks, function(block) {
    own <- exposure_of(exposure, block)
    model <- block_model(design$auxiliary, part$sites[block], group[block], own)
    c(model, is_joint = is_joint(design))
  })
  function(expanded) {
    values <- expanded / part$scale
    variance <- spread <- numeric(ncol(values))
    by_site <- 0 * values
    for (index in seq_along(blocks)) {
      block <- blocks[[index]]
      magnitude <- colMeans(abs(values[block, , drop = FALSE]))
      gaps <- less_group_means(values[block, , drop = FALSE], models[[index]]$group)
      # What the design fixes leaves only rounding error, and a domain is absent from most blocks.
      varies <- colMeans(abs(gaps)) > 1e-13 * magnitude
      if (!any(varies)) next
      magnitude <- magnitude[varies]
      fit <- block_variance(models[[index]], sweep(gaps[, varies, drop = FALSE], 2, magnitude, `/`))
      added <- fit$variance * magnitude^2
      variance[varies] <- variance[varies] + added
      spread[varies] <- spread[varies] + added^2 / fit$freedom
      by_site[block, varies] <- sweep(fit$shares, 2, added, `*`)
    }
    # A site outside the domain, or out of scope, has no value to doubt.
    by_site[expanded == 0] <- 0
    largest <- apply(by_site, 2, function(terms) sum(utils::head(sort(terms, TRUE), 3)))
    # Satterthwaite's rule joins the blocks' degrees of freedom.
    freedom <- ifelse(spread > 0, variance^2 / spread, Inf)
    list(
      variance = variance, freedom = pmax(freedom, min(3, length(group) - max(group))),
      concentration = ifelse(variance > 0, largest / variance, 0)
    )
  }
}

less_group_means <- function(matrix, group) {
  matrix - (rowsum(matrix, group) / tabulate(group))[group, , drop = FALSE]
}

# All that does not depend on the values: the contrasts without a `trend` and with it, and the
# design's mean squared error along the trend's orthonormal columns.
block_model <- function(auxiliary, sites, group, exposure) {
  group <- joined_groups(group, sites, auxiliary)
  distances <- distances_between(auxiliary, sites)
  indicators <- diag(max(group))[group, , drop = FALSE]
  # The trend leaves at least half of the contrasts, and four.
  contrasts <- length(sites) - max(group)
  coordinates <- less_group_means(trend_columns(matrix_rows(auxiliary$matrix, sites)), group)
  axes <- leading_axes(coordinates, min(contrasts %/% 2, contrasts - 4), max(distances))
  trend <- coordinates %*% axes
  list(
    group = group, exposure = exposure[c("noise", "energy")], trend = trend,
    imbalance = crossprod(exposure$imbalance %*% axes),
    flat = contrast_spectrum(distances, indicators),
    sloped = if (ncol(trend) > 0) contrast_spectrum(distances, cbind(indicators, trend))
  )
}

block_variance <- function(model, values) {
  flat <- leave_one_out(model$flat, values, model$exposure)
  sloped <- if (is.null(model$sloped)) flat else leave_one_out(model$sloped, values, model$exposure)
  slopes <- crossprod(model$trend, values)
  imbalance <- colSums(slopes * (model$imbalance %*% slopes))
  # The fit without a trend cannot see an imbalance, so it counts less as that takes over.
  with_trend <- sloped$sandwich + imbalance
  flat_share <- 0.5 * (sloped$sandwich / pmax(with_trend, .Machine$double.xmin))^2
  sandwich <- flat_share * flat$sandwich + (1 - flat_share) * with_trend
  residual <- pmin(flat$residual, sloped$residual) + imbalance
  # A joint design's energy promises nothing for what varies differently in each stratum.
  if (model$is_joint) sandwich <- pmax(sandwich, residual)
  variance <- (sandwich + residual) / 2
  kurtosis <- (flat$kurtosis + sloped$kurtosis) / 2
  unexplained <- pmax(1 - imbalance / pmax(variance, .Machine$double.xmin), 0)
  list(
    variance = variance,
    # The nugget's share takes one degree of freedom.
    freedom = 2 * max(sloped$contrasts - 1, 1) / pmax(kurtosis - 1, 2),
    shares = sweep(flat$shares + sloped$shares, 2, unexplained / 2, `*`)
  )
}

# Two variances from the leave-one-out residuals of kriging, each averaged over the nugget's share
# by its restricted likelihood.
leave_one_out <- function(spectrum, values, exposure) {
  vectors <- spectrum$vectors
  contrasts <- crossprod(vectors, values)
  fit <- nugget_likelihood(spectrum$values, contrasts, 10)
  # One less the leverage. A site that the trend fits alone has no residual.
  squares <- vectors^2
  freedom <- rowSums(squares)
  noise <- exposure$noise * (freedom > 1e-8)
  noise <- noise * sum(exposure$noise) / sum(noise)

  result <- list(sandwich = 0, residual = 0, kurtosis = 0, shares = 0)
  for (index in seq_along(fit$share)) {
    shape <- fit$shape[, index]
    share <- fit$share[index]
    precision <- pmax(drop(squares %*% (1 / shape)), 1e-100)
    terms <- noise * (vectors %*% (contrasts / shape) / precision)^2
    total <- colSums(terms)
    shares <- terms / rep(pmax(total, .Machine$double.xmin), each = nrow(terms))
    unit_variance <- (1 - share) * exposure$energy / fit$typical + share * sum(noise)
    weight <- fit$weights[index, ]
    result$sandwich <- result$sandwich + weight * unit_variance * total / sum(noise / precision)
    result$residual <- result$residual + weight * colSums(freedom * terms)
    result$kurtosis <- result$kurtosis + weight * nrow(terms) * colSums(shares^2)
    result$shares <- result$shares + shares * rep(weight, each = nrow(terms))
  }
  c(result, contrasts = ncol(vectors))
}

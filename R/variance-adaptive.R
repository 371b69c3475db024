# The adaptive variance: a linear variogram gives the structure, and leave-one-out residuals give
# the level. vignette("methods") has the formulas.

# A variance that rests on so few sites would be another one without any of them.
carrying_sites <- 3

# `fits` keeps the groups and the blocks, which most domains share. Their geometry is `shared` with
# the design's other surveys.
adaptive_model <- function(design, random, shared = new.env()) {
  exposure <- design_exposure(design, random, shared)
  list(design = design, random = random, exposure = exposure, fits = new.env(), shared = shared)
}

# `expanded` has y / prob at the random sites, `in_domain` marks those of the domain, and `in_reach`
# those of the strata where it can occur. `guide` is as `expanded`, but not limited to the domain,
# and is seldom evaluated. Returns a record from new_variance().
adaptive_variance <- function(model, expanded, in_domain, in_reach, guide) {
  group <- remembered(model$fits, list("groups", in_reach), groups_by_side(model, in_reach))
  values <- expanded / model$random$scale
  # A fit across the domain's edge would take the edge for noise. Only `assist` leaves any values
  # beyond it.
  is_inside <- marked(group[in_domain], max(group))[group]
  is_beyond <- !is_inside & tabulate(group)[group] > 1
  has_beyond <- any(is_beyond & values != 0)
  layout <- remembered(model$fits, list("layout", is_inside * group, has_beyond & is_beyond), {
    beyond <- if (has_beyond) model_blocks(model, is_beyond * group)
    block_layout(c(model_blocks(model, is_inside * group), beyond))
  })
  summed_blocks(model, layout, group, values, in_domain, function(block) {
    if (borrows_trend(block, group)) {
      guided_variance(block, values, outside_slopes(model, block$members, group, guide))
    } else {
      block_variance(block, values[block$members, , drop = FALSE])
    }
  })
}

# `fit` gives block_variance() for one block of the `layout`.
summed_blocks <- function(model, layout, group, values, in_domain, fit) {
  sparse <- sparse_terms(layout, values, in_domain, fit)
  variances <- sparse$variances
  freedom <- sparse$freedom
  by_site <- sparse$by_site
  for (index in which(rowSums(!sparse$is_sparse) > 0)) {
    block <- layout$blocks[[index]]
    found <- fit(block$prepared())
    dense <- !sparse$is_sparse[index, ]
    variances[index, dense] <- found$variance[dense]
    freedom[index, dense] <- found$freedom[dense]
    by_site[block$members, dense] <- found$by_site[, dense]
  }
  variance <- colSums(variances)
  # One outlier gives a kurtosis near n, and so two degrees of freedom. Intervals that wide cover
  # no better, since they are widest when the outlier was seen.
  least_freedom <- 3
  by_tails <- pmax.int(pooled_freedom(variances, freedom), least_freedom)
  by_strata <- strata_freedom(by_site, variance, group, model$random$stratum)
  # A site outside the domain, or out of scope, has no value to doubt.
  carried <- cpp_largest_sums(by_site, values, carrying_sites)
  new_variance(variance, pmin.int(by_tails, by_strata), carried)
}

# Satterthwaite's rule over the strata. It is too hopeful just when a small stratum's variance comes
# out low by chance, so each counts by its upper quartile.
strata_freedom <- function(by_site, variance, group, stratum) {
  # A group counts in the stratum of its first site.
  of_group <- replace(integer(max(group)), rev(group), rev(stratum))
  by_stratum <- sum_by(by_site, of_group[group])
  varies <- which(rowSums(by_stratum) != 0)
  freedom <- pmax.int(sum_by(tabulate(group) - 1, of_group)[varies], 1)
  quartile <- 0.25
  upper <- by_stratum[varies, , drop = FALSE] * freedom / stats::qchisq(quartile, freedom)
  pooled_freedom(upper, freedom, known = pmax.int(variance - colSums(by_site), 0))
}

# A stratum of a few sites cannot fit a trend in every variable, and would take what the design has
# balanced for noise. The other strata then lend the trend's direction. Three contrasts leave two
# beside it, and from ten on the stratum's own axes do as well.
borrows_trend <- function(block, group) {
  fewest_contrasts <- 3
  most_contrasts <- 10
  block$contrasts %in% fewest_contrasts:most_contrasts &&
    ncol(block$axes) < ncol(block$coordinates) &&
    sum(duplicated(group[-block$members])) >= fewest_contrasts
}

outside_slopes <- function(model, members, group, guide) {
  random <- model$random
  centred <- function(matrix) less_class_means(matrix, group)[-members, , drop = FALSE]
  coordinates <- centred(trend_columns(matrix_rows(model$design$auxiliary$matrix, random$row)))
  axes <- leading_axes(coordinates)
  axes %*% crossprod(coordinates %*% axes, centred(guide / random$scale))
}

# block_variance() with one trend for each column of `values`, in the direction of its `slopes`.
guided_variance <- function(block, values, slopes) {
  fits <- lapply(seq_len(ncol(values)), function(column) {
    direction <- slopes[, column, drop = FALSE]
    direction <- direction / max(abs(direction), tiny)
    axis <- leading_axes(block$coordinates %*% direction, magnitude = max(abs(block$coordinates)))
    guided <- with_trend(block, direction %*% axis)
    # Other sites have shown that there is a trend, so the fit without one has no say.
    guided$flat <- guided$sloped %||% guided$flat
    block_variance(guided, values[block$members, column, drop = FALSE])
  })
  do.call(Map, c(list(cbind), fits))
}

# The `variance` that a block adds for each column of `values`, its degrees of `freedom`, and what
# is due to each site.
block_variance <- function(block, values) {
  gaps <- less_class_means(values, block$group)
  magnitude <- colMeans(abs(gaps))
  # What the design fixes leaves only rounding error, and a domain is absent from most blocks.
  varies <- magnitude > centring_rounding * colMeans(abs(values))
  result <- list(variance = 0 * magnitude, freedom = rep(Inf, ncol(values)), by_site = 0 * values)
  if (!any(varies)) {
    return(result)
  }
  magnitude <- magnitude[varies]
  standard <- gaps[, varies, drop = FALSE] / rep(magnitude, each = nrow(gaps))
  fit <- blended_variance(block, standard)
  result$variance[varies] <- fit$variance * magnitude^2
  result$freedom[varies] <- fit$freedom
  result$by_site[, varies] <- fit$shares * rep(result$variance[varies], each = nrow(gaps))
  result
}

blended_variance <- function(block, values) {
  rotated <- crossprod(block$basis, values)
  how <- runtime()
  flat <- sloped <- cpp_leave_one_out(block, block$flat, rotated, how)
  if (!is.null(block$sloped)) sloped <- cpp_leave_one_out(block, block$sloped, rotated, how)
  slopes <- crossprod(block$trend, values)
  imbalance <- colSums(slopes * (block$trend_error %*% slopes))
  # A sample cannot tell a trend from a steep variogram, so the two fits count alike. The one
  # without a trend cannot see an imbalance, and so fades as that takes over.
  trended <- sloped$modelled + imbalance
  flat_share <- 0.5 * (sloped$modelled / pmax.int(trended, tiny))^2
  modelled <- flat_share * flat$modelled + (1 - flat_share) * trended
  residual <- pmin.int(flat$residual, sloped$residual) + imbalance
  # A joint design's energy promises nothing for what varies differently in each stratum.
  if (block$is_joint) modelled <- pmax.int(modelled, residual)
  # The first trusts the variogram and tends low on rough variables. The second takes every error
  # for noise and tends high on smooth ones.
  variance <- (modelled + residual) / 2
  kurtosis <- (flat$kurtosis + sloped$kurtosis) / 2
  unexplained <- pmax.int(1 - imbalance / pmax.int(variance, tiny), 0)
  # A variance has 2 n / (kurtosis - 1) degrees of freedom, and at most those of normal values. The
  # nugget's share takes one.
  left <- max(block$contrasts - ncol(block$trend) - 1, 1)
  list(
    variance = variance, freedom = 2 * left / pmax.int(kurtosis - 1, 2),
    shares = (flat$shares + sloped$shares) * rep(unexplained / 2, each = length(block$noise))
  )
}

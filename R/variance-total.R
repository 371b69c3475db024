# The variance of estimated totals. It has three parts: between the sites that were drawn at random,
# from nonresponse and reserves, and from sampling within units.

variance_methods <- c("adaptive", "local_mean", "variogram")

# All that an estimate needs and that does not depend on the values. A row's `row_weight` is its
# weight in a total.
new_engine <- function(design, sample, method, neighbours = 2L, assist = NULL) {
  sites <- sample$sites
  rows <- sample$rows
  weights <- survey_weights(design, sample, assist)
  random <- random_sites(design, sites, weights)
  if (length(random$row) == 1) {
    warn("One randomly sampled unit gives no standard error.", "Use a larger {.arg n}.")
  }
  is_counted <- rows$status == "measured" & sites$status[rows$site] == "measured"
  in_site <- is_counted * sites$worth[rows$site] * rows$within * rows$measure
  if (is_nested(design)) in_site <- in_site * visit_shares(sample)
  subsamples <- subsampling(sample)
  list(
    design = design, sample = sample, weights = weights, method = method, random = random,
    in_site = in_site, row_weight = weights$weight[rows$site] * in_site,
    # The chance that a thing like the site's was not seen.
    unsampled = pmax(1 - subsamples$fraction / weights$expansion, 0),
    within = within_contrasts(sample, weights, subsamples, method),
    reserves = reserve_bias_contrast(design, sites, weights),
    between = if (length(random$row) > 1) {
      switch(method,
        adaptive = adaptive_model(design, random),
        local_mean = local_mean_contrasts(design, random, neighbours)
      )
    }
  )
}

# The sites that were drawn at random and have a value: their `position` among all sites, and so on.
# `scale` is the typical weight of the stratum. `drawn` has the rows of those that were lost too.
random_sites <- function(design, sites, weights) {
  is_drawn <- weights$prob < 1 & sites$status != "unused"
  position <- which(is_drawn & sites$status != "nonresponse")
  stratum <- sites$stratum[position]
  prob <- weights$prob[position]
  # Unless they are nested, each panel was balanced alone and may have a level of its own. Where one
  # has a single site in a stratum, the stratum's panels are compared with each other.
  group <- crossed_codes(list(stratum, sites$panel[position]))
  key <- ifelse(stratum %in% stratum[tabulate(group)[group] == 1], -stratum, group)
  if (is_nested(design)) key <- (weights$shares$class %||% seq_along(design$parts))[stratum]
  list(
    position = position, row = sites$row[position], stratum = stratum, prob = prob,
    group = match(key, unique(key)), stands_for = weights$stands_for[position],
    scale = design$weights[stratum] * design$prob[sites$row[position]] / prob,
    panels = panel_count(sites, design), shares = weights$shares, drawn = sites$row[is_drawn],
    drawn_prob = weights$prob[is_drawn]
  )
}

# The `variance` of a total for each column of `values`, its degrees of `freedom`, and the share of
# it that three sites carry (`concentration`, 0 if unknown). `values` has a row for each of the
# `domain`'s, and `site_values` may add one for each site. `sites` are those that the total rests
# on.
total_variance <- function(domain, values, sites, site_values = 0) {
  engine <- domain$engine
  terms <- row_terms(engine, domain$rows, values, site_values)
  in_reach <- domain$reach[engine$sample$sites$stratum]
  shape <- c(length(engine$in_site), ncol(values))
  parts <- list(between_sites(
    engine, terms$expanded, sites, in_reach,
    guide = row_terms(engine, TRUE, array(domain$everywhere, shape))$expanded
  ))
  for (name in intersect(c("chance", "reserves"), names(terms))) {
    parts[[name]] <- list(variance = colSums(terms[[name]]^2), freedom = Inf)
  }
  if (!is.null(terms$nonresponse)) {
    contrasts <- engine$weights$nonresponse$contrasts
    # A lone respondent out of reach may have been compared with the domain's sites.
    is_across <- !in_reach[contrasts$site] & sum_by(in_reach[contrasts$column], contrasts$row) > 0
    variance <- colSums(terms$nonresponse[!is_across, , drop = FALSE]^2)
    parts$nonresponse <- list(variance = variance, freedom = contrasts$freedom)
  }
  if (!is.null(terms$within)) {
    parts$within <- list(variance = colSums(terms$within^2), freedom = engine$within$freedom)
  }
  combined_variance(parts, engine$method)
}

# variance_terms() of `values` at some of the sample's `rows`, and the sites' `totals`.
row_terms <- function(engine, rows, values, site_values = 0) {
  row_values <- matrix(0, length(engine$in_site), ncol(values))
  row_values[rows, ] <- engine$in_site[rows] * values
  totals <- sum_by(row_values, engine$sample$rows$site, length(engine$unsampled)) + site_values
  c(variance_terms(engine, linearised(engine$weights, totals), row_values), list(totals = totals))
}

# A total as a sum over all the drawn sites, for combining it with those of other times: their
# `values`, the same `centred` within their groups, and the variance that stands `apart` from them.
# A lost site has what its heirs predict, and an heir the gap from its like that it has too much of.
site_contributions <- function(domain, values) {
  engine <- domain$engine
  weights <- engine$weights
  sites <- engine$sample$sites
  terms <- row_terms(engine, domain$rows, values)
  found <- terms$totals / weights$prob
  apart <- colSums(rbind(0 * found[1, ], terms$within, terms$chance, terms$reserves)^2)
  record <- weights$nonresponse
  is_imputed <- logical(nrow(found))
  if (!is.null(terms$nonresponse)) {
    heirs <- record$heirs
    per_size <- record$per_size * terms$totals
    fitted <- record$slope$basis %*% crossprod(record$slope$projection, per_size)
    predicted <- (per_size - fitted)[heirs$to, , drop = FALSE] + fitted[heirs$from, , drop = FALSE]
    found <- found + sum_by(heirs$amount * predicted, heirs$from, nrow(found))
    changed <- record$contrasts$changed
    found[changed, ] <- found[changed, ] + terms$nonresponse[seq_along(changed), ]
    is_imputed[heirs$from[heirs$to %in% domain$sites]] <- TRUE
    # The variance between sites has all of nonresponse's but this share.
    apart <- apart + colSums(weights$prob[record$contrasts$of] * terms$nonresponse^2)
  }
  class <- (weights$shares$class %||% seq_along(engine$design$parts))[sites$stratum]
  scale <- engine$design$weights[sites$stratum]
  centred <- scale * less_class_means(found / scale, class, scale * (weights$prob < 1))
  list(values = found, centred = centred, apart = apart, is_imputed = is_imputed)
}

combined_variance <- function(parts, method) {
  between <- parts[[1]]
  variances <- do.call(rbind, lapply(parts, `[[`, "variance"))
  variance <- unname(colSums(variances))
  freedom <- rep_len(between$freedom %||% Inf, length(variance))
  if (method == "adaptive" && length(parts) > 1) {
    others <- vapply(parts[-1], `[[`, 1, "freedom")
    freedom <- pooled_freedom(variances, rbind(freedom, array(others, dim(variances) - 1:0)))
  }
  carried <- (between$carried %||% 0) / (variance + .Machine$double.xmin)
  list(variance = variance, freedom = unname(freedom), concentration = carried)
}

# The parts of the variance as linear functions of the values, which may be sparse matrices. The
# squares of the terms for `chance`, `nonresponse`, `reserves` and `within` sum to their parts.
variance_terms <- function(engine, totals, row_values) {
  random <- engine$random
  terms <- list(expanded = totals[random$position, , drop = FALSE] / random$prob)
  # A stratum that the panels might have missed is all or nothing.
  by_chance <- which(random$shares$is_by_chance[random$stratum] %||% FALSE)
  if (length(by_chance) > 0) {
    absence <- 1 - random$shares$share[random$stratum[by_chance]]
    terms$chance <- sqrt(absence) * terms$expanded[by_chance, , drop = FALSE]
  }
  record <- engine$weights$nonresponse
  if (length(record$contrasts$row) > 0) {
    slope <- record$slope
    per_size <- record$per_size * totals
    if (ncol(slope$basis) > 0) {
      per_size <- per_size - slope$basis %*% (t(slope$projection) %*% per_size)
    }
    terms$nonresponse <- sqrt(slope$inflation) * contrast_terms(record$contrasts, per_size)
  }
  if (!is.null(engine$reserves)) terms$reserves <- contrast_terms(engine$reserves, totals)
  if (length(engine$within$row) > 0) terms$within <- contrast_terms(engine$within, row_values)
  terms
}

between_sites <- function(engine, expanded, sites, in_reach, guide) {
  random <- engine$random
  count <- length(random$row)
  if (count < 2) {
    return(list(variance = rep(if (count == 0) 0 else NA_real_, ncol(expanded))))
  }
  switch(engine$method,
    adaptive = adaptive_variance(
      engine$between, expanded, random$position %in% sites, in_reach[random$position], guide
    ),
    local_mean = list(variance = colSums(contrast_terms(engine$between, expanded)^2)),
    # Under the variogram's model the studentised error has a t distribution.
    variogram = list(
      variance = variogram_variance(engine$design, random, expanded * random$prob),
      freedom = count - 1
    )
  )
}

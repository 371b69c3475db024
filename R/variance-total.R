# The variance of an estimated total. It has a part between the sites that were drawn at random, and
# further parts from small strata, reserves, nonresponse and sampling within units.

variance_methods <- c("adaptive", "local_mean", "variogram", "textbook")

# Whether a method counts its degrees of freedom from the parts of the variance and the domain.
has_freedom <- function(method) {
  method %in% c("adaptive", "textbook")
}

# Adds to a survey all of the variance that does not depend on the values: the `method`, the
# `random` sites, the model of the variance `between` them, and the contrasts for the variance
# `within` units and for the bias of `reserves`. For `shared`, see design_exposure(). If it
# `has_terms`, total_variance() keeps the terms that covariances need, and if it `has_deff`, the
# variance under simple random sampling.
with_variance_model <- function(survey, method, neighbours = 2L, shared = new.env()) {
  design <- survey$design
  random <- random_sites(survey)
  if (length(random$row) == 1) {
    warn("One randomly sampled unit gives no standard error.", "Use a larger {.arg n}.")
  }
  between <- switch(if (length(random$row) > 1) method else "none",
    adaptive = adaptive_model(design, random, shared),
    local_mean = local_mean_contrasts(design, random, neighbours),
    textbook = textbook_contrasts(design, random),
    no_contrasts()
  )
  c(survey, list(
    method = method, random = random, between = between, within = within_contrasts(survey, method),
    reserves = reserve_bias_contrast(design, survey$sites), shared = shared, has_terms = FALSE,
    has_deff = FALSE
  ))
}

# The sites that were drawn at random and have a value: their `position` among all sites, the
# `group` within which they are compared, and some of their columns in the survey. `scale` is the
# typical weight of the stratum. `drawn` and `drawn_prob` include the sites that were lost.
random_sites <- function(survey) {
  sites <- survey$sites
  is_drawn <- sites$prob < 1 & sites$status != "unused"
  position <- which(is_drawn & sites$status != "nonresponse")
  stratum <- sites$stratum[position]
  # Unless they are nested, each panel was balanced alone and may have a level of its own. Where one
  # has a single site in a stratum, the stratum's panels are compared with each other.
  group <- crossed_codes(list(stratum, sites$panel[position]))
  is_merged <- marked(stratum[tabulate(group)[group] == 1], max(stratum, 0))[stratum]
  key <- replace(group, is_merged, -stratum[is_merged])
  if (is_nested(survey$design)) key <- sites$class[position]
  list(
    position = position, row = sites$row[position], stratum = stratum, prob = sites$prob[position],
    group = renumbered(key), stands_for = sites$stands_for[position],
    scale = typical_weights(survey)[position], panels = survey$panels, drawn = sites$row[is_drawn],
    drawn_prob = sites$prob[is_drawn]
  )
}

# A `spread` has, for each column of a `linear` statistic, the `variance` of its total, the degrees
# of `freedom` of that, and the share of it that three sites carry (`concentration`, 0 if unknown).
# `simple` is the variance under simple random sampling, and `terms` are from error_terms().
total_variance <- function(survey, domain, linear) {
  terms <- row_terms(survey, domain$rows, linear$values, linear$site_values)
  in_reach <- domain$reach[survey$sites$stratum]
  spread <- terms_variance(
    survey, terms, linear$sites, in_reach,
    guide = guide_terms(survey, domain, linear$origin)$expanded
  )
  spread$simple <- if (survey$has_deff) {
    colSums(simple_terms(survey$sites$expansion, terms$totals)^2)
  } else {
    NA * spread$variance
  }
  spread$terms <- vector("list", ncol(linear$values))
  if (survey$has_terms) spread$terms <- error_terms(survey, terms, in_reach)
  spread
}

# The spread of variance_terms() for a domain's `sites`. `in_reach` marks those of its strata.
terms_variance <- function(survey, terms, sites, in_reach, guide) {
  between <- between_sites(survey, terms$expanded, sites, in_reach, guide)
  further <- lapply(terms$parts, function(part) squared_part(part_in_reach(part, in_reach)))
  combined_variance(list(between), further, survey$method)
}

# row_terms() of a domain's variables in all rows, each less its `origin`. They guide the fit in a
# domain that is too small to show a trend.
guide_terms <- function(survey, domain, origin) {
  count <- length(survey$rows$site)
  values <- array(domain$everywhere, c(count, length(origin))) - rep(origin, each = count)
  row_terms(survey, TRUE, domain$has_value * values)
}

between_sites <- function(survey, expanded, sites, in_reach, guide) {
  random <- survey$random
  count <- length(random$row)
  if (count < 2) {
    return(new_variance(rep(if (count == 0) 0 else NA_real_, ncol(expanded))))
  }
  switch(survey$method,
    adaptive = adaptive_variance(
      survey$between, expanded, marked(sites, length(in_reach))[random$position],
      in_reach[random$position], guide
    ),
    local_mean = new_variance(colSums(contrast_terms(survey$between, expanded)^2)),
    textbook = {
      squares <- contrast_terms(survey$between, expanded)^2
      carried <- cpp_largest_sums(squares, expanded, carrying_sites)
      new_variance(colSums(squares), survey$between$freedom, carried)
    },
    # Under the variogram's model the studentised error has a t distribution.
    variogram = new_variance(
      variogram_variance(survey$design, random, expanded * random$prob), count - 1
    )
  )
}

squared_part <- function(part) {
  new_variance(colSums(part$terms^2), part$freedom)
}

# The spread of a sum of independent variances, `between` sites and `further` ones.
combined_variance <- function(between, further, method) {
  field <- function(name) do.call(rbind, lapply(c(between, further), `[[`, name))
  variances <- field("variance")
  variance <- unname(colSums(variances))
  is_pooled <- has_freedom(method) && nrow(variances) > 1
  freedom <- if (is_pooled) pooled_freedom(variances, field("freedom")) else between[[1]]$freedom
  carried <- apply(field("carried"), 2, max)
  list(variance = variance, freedom = unname(freedom), concentration = carried / (variance + tiny))
}

# Their squares sum to the variance that a total of the sites' `totals` would have in a simple
# random sample of as many sites as have a value, from a frame of the size that their weights
# estimate.
simple_terms <- function(weight, totals) {
  count <- sum(weight > 0)
  centred <- less_class_means(totals, rep(1L, length(weight)), weight)
  sqrt(max(sum(weight) - count, 0) / (count - 1) * weight) * centred
}

# The weights of a field sample, as steps in a row: design and panels, nonresponse, and `assist`.
# The result has each site's `prob` and final `weight`, and a record of each step that was needed.
# variance_terms() and linearised() read those records.
survey_weights <- function(design, sample, assist = NULL) {
  sites <- sample$sites
  weights <- design_weights(design, sites)
  is_replaced <- weights$prob == 1 & weights$weight > 0 & sites$visited != sites$row
  if (any(sites$status == "nonresponse" | is_replaced)) {
    sites$pool <- site_pools(sample, design$frame)
    weights <- with_nonresponse(weights, design, sites)
  }
  # How many units like it each site stands for, whatever the regression makes of that.
  weights$expansion <- weights$weight
  if (!is.null(assist)) weights <- with_regression(weights, design, sites, assist)
  weights
}

# One over the probability of being in the panels that were used. Some of a design's nested panels
# leave the record of panel_shares().
design_weights <- function(design, sites) {
  is_used <- sites$status != "unused"
  panels <- panel_count(sites, design)
  prob <- design$prob[sites$row]
  shares <- NULL
  if (!is_nested(design) && panels > 1) {
    prob <- replace(panels * prob, panels * prob > 1 - 1e-9, 1)
  } else if (is_nested(design) && panels < panel_total(design)) {
    if (panels == 0) abort_partial_panel("has a domain of panels with only certain units.")
    shares <- panel_shares(design, sites$row[is_used], panels)
    prob <- ifelse(prob == 1, 1, prob * shares$share[sites$stratum])
  }
  list(prob = prob, weight = is_used / prob, stands_for = rep(1, length(prob)), shares = shares)
}

# Each site that was lost leaves the amount of size that it stood for to its `heirs`. The record has
# the `slope` that was fitted, and the `contrasts` whose squares are the variance that this adds.
with_nonresponse <- function(weights, design, sites) {
  is_respondent <- sites$status == "measured" & sites$size > 0
  if (sum(is_respondent) < 2) {
    abort(
      "Only {sum(is_respondent)} site{?s} responded, which is too few to adjust the weights.",
      "Measure more sites, or reserves."
    )
  }
  likeness <- likeness_matrix(design, sites$row, sites$size)
  search <- list(
    likeness = likeness, is_respondent = is_respondent, is_random = weights$prob < 1,
    stratum = sites$stratum, pool = sites$pool
  )
  amount <- weights$weight * sites$size
  lost <- which(sites$status == "nonresponse")
  heirs <- like_respondents(search, lost, leaves_pool = FALSE)
  heirs$share <- amount[heirs$to] / sum_by(amount[heirs$to], heirs$from)[heirs$from]
  heirs$amount <- heirs$share * amount[heirs$from]
  count <- length(amount)
  passed <- is_respondent * amount + sum_by(heirs$amount, heirs$to, count)
  slope <- nonresponse_slope(search, heirs, passed)
  final <- passed * slope$gain

  is_random_link <- search$is_random[heirs$from]
  scale <- design$weights[sites$stratum] * design$prob[sites$row] / weights$prob
  inherited <- is_random_link * heirs$share * (scale[heirs$from] / scale[heirs$to])^2
  weights$stands_for <- 1 + sum_by(inherited, heirs$to, count)
  weights$weight[lost] <- 0
  weights$weight[is_respondent] <- (final / sites$size)[is_respondent]
  is_replaced <- !search$is_random & is_respondent & sites$visited != sites$row
  is_borrowed <- sites$stratum[heirs$from] != sites$stratum[heirs$to]
  weights$nonresponse <- list(
    heirs = heirs, slope = slope,
    contrasts = nonresponse_contrasts(search, heirs, amount, final, is_replaced),
    per_size = ifelse(is_respondent, 1 / sites$size, 0),
    borrowing = unique(sites$stratum[heirs$from[is_borrowed]]),
    left_out = setdiff(lost, heirs$from)
  )
  weights
}

# Links `from` each of `targets` `to` the three respondents that are most like it. They are sought
# in its stratum while that has one, and then in its pool. A certain unit serves one that was not
# only as a last resort.
like_respondents <- function(search, targets, leaves_pool) {
  classes <- list(search$stratum, search$pool)
  if (leaves_pool) classes <- c(classes, list(rep(1L, length(search$pool))))
  links <- list(from = integer(), to = integer())
  for (class in classes) {
    for (takes_certain in c(FALSE, TRUE)) {
      open <- setdiff(targets, links$from)
      open <- open[takes_certain | search$is_random[open]]
      candidates <- which(search$is_respondent & (takes_certain | search$is_random))
      links <- Map(c, links, nearest_in_class(search$likeness, open, candidates, class))
    }
  }
  links
}

nearest_in_class <- function(matrix, targets, candidates, class) {
  # As in the local mean, three give a steady value and are still close by.
  count <- 3L
  classes <- unique(class[targets])
  targets <- split(targets, factor(class[targets], classes))
  candidates <- split(candidates, factor(class[candidates], classes))
  how <- runtime()
  found <- Map(function(own, others) {
    if (length(others) <= count) {
      return(rep(list(others), length(own)))
    }
    # A respondent finds itself too.
    nearest <- cpp_nearest(matrix, own, others, count + own[1] %in% others, how)
    lapply(nearest, function(positions) others[positions])
  }, targets, candidates)
  found <- unlist(found, recursive = FALSE, use.names = FALSE)
  from <- rep(as.integer(unlist(targets)), lengths(found))
  to <- as.integer(unlist(found))
  list(from = from[from != to], to = to[from != to])
}

# Heirs are not quite like the sites that they stand for, so the strata that lost sites are
# calibrated to what their auxiliary totals were. Each stratum keeps its amount.
nonresponse_slope <- function(search, heirs, passed) {
  # Fewer respondents for each variable would add more noise than the slope removes.
  respondents_per_variable <- 5
  least_gain <- 0.25
  stratum <- search$stratum
  is_own <- stratum[heirs$from] == stratum[heirs$to] &
    search$is_random[heirs$from] & search$is_random[heirs$to]
  from <- heirs$from[is_own]
  is_calibrated <- search$is_random & stratum %in% stratum[from]
  takes_part <- search$is_respondent & is_calibrated
  precision <- passed * takes_part
  known <- trend_columns(search$likeness)
  centred <- is_calibrated * less_class_means(known, stratum, precision)
  freedom <- sum(takes_part) - length(unique(stratum[from]))
  axes <- leading_axes(
    sqrt(precision) * centred, freedom %/% respondents_per_variable,
    sqrt(sum(precision * known^2)) / 100
  )
  gaps <- known[from, , drop = FALSE] - known[heirs$to[is_own], , drop = FALSE]
  basis <- centred %*% axes
  change <- takes_part * drop(basis %*% crossprod(axes, colSums(heirs$amount[is_own] * gaps)))
  reach <- (1 - least_gain) / max(-change, 1 - least_gain)
  list(
    gain = 1 + reach * change, basis = basis, projection = reach * precision * basis,
    inflation = if (ncol(axes) > 0) freedom / (freedom - ncol(axes)) else 1
  )
}

# The adjustment errs by the lost sites' own noise, and by more of the respondents' than was
# planned. A respondent's gap from those like it shows how much noise there is.
nonresponse_contrasts <- function(search, heirs, amount, final, is_replaced) {
  stratum <- search$stratum
  is_borrowed <- stratum[heirs$from] != stratum[heirs$to]
  # The sites of a stratum without respondents err together.
  together <- sum_by(is_borrowed * heirs$amount, stratum[heirs$from])[stratum[heirs$from]]
  lost_noise <- heirs$amount * ifelse(is_borrowed, together, amount[heirs$from])
  changed <- which(search$is_respondent & abs(final - amount) > 1e-12 * amount)
  replaced <- which(is_replaced)
  # `of` is the site whose noise a term stands for.
  terms <- list(
    site = c(changed, heirs$to, replaced), of = c(changed, heirs$from, replaced),
    factor = c((final - amount)[changed], sqrt(lost_noise), sqrt(2) * amount[replaced])
  )
  like <- like_respondents(search, unique(terms$site), leaves_pool = TRUE)
  others <- split(like$to, factor(like$from, seq_along(amount)))[terms$site]
  count <- lengths(others, use.names = FALSE)
  factor <- terms$factor * sqrt(count / (count + 1))
  index <- seq_along(count)
  contrasts <- new_contrasts(
    c(index, rep(index, count)), c(terms$site, unlist(others, use.names = FALSE)),
    c(factor, rep(-factor / count, count))
  )
  by_site <- sum_by(terms$factor^2, terms$site)
  freedom <- sum(by_site)^2 / max(sum(by_site^2), 1e-300)
  c(contrasts, terms[c("site", "of")], list(changed = changed, freedom = freedom))
}

# Calibrates to the frame's totals in `assist`, from assisting_variables(). Sites that are out of
# scope take part, since the frame's totals include their like.
with_regression <- function(weights, design, sites, assist) {
  weight <- weights$weight
  known <- sites$worth * assist$values[sites$visited, , drop = FALSE]
  is_covered <- seq_len(nrow(assist$totals)) %in% sites$stratum[sites$status != "nonresponse"]
  is_covered[weights$nonresponse$borrowing] <- TRUE
  # Strata that the panels passed over are in the weights of their class.
  class <- weights$shares$class %||% seq_along(is_covered)
  is_covered <- class %in% class[is_covered]
  shortfall <- colSums(assist$totals[is_covered, , drop = FALSE]) - colSums(weight * known)
  magnitude <- pmax(colSums(weight * abs(known)), abs(shortfall), 1e-300)
  if (all(weights$expansion %in% 0:1)) {
    return(weights)
  }

  # On the scale of y / prob, and centred, so that each stratum keeps its weight. A site counts as
  # far as it was left to chance, which in a census only nonresponse does.
  size <- design_sizes(design, sites$row)
  chance <- if (any(weights$prob < 1 & weight > 0)) 1 - weights$prob else 1
  precision <- weight * size * chance
  class <- regression_classes(class[sites$stratum], precision > 0)
  scaled <- known / size / rep(magnitude, each = length(size))
  centred <- less_class_means(scaled, class, precision)
  axes <- leading_axes(sqrt(precision) * centred, magnitude = sqrt(sum(precision * scaled^2)) / 100)
  basis <- centred %*% axes
  gain <- 1 + chance * drop(basis %*% crossprod(axes, shortfall / magnitude))

  freedom <- sum(precision > 0) - length(unique(class[precision > 0]))
  is_missed <- abs(shortfall - colSums(weight * (gain - 1) * known)) > 1e-6 * magnitude
  if (any(is_missed) || ncol(axes) >= freedom) {
    abort(
      "The sample is too small for {.arg assist}{if (any(is_missed)) ', or lacks one of its
       categories' else ''}.",
      "Use fewer variables, or merge rare categories."
    )
  }
  weights$weight <- weight * gain
  weights$regression <- list(
    gain = gain, size = size, class = class, precision = precision, basis = basis,
    known = scaled %*% axes, inflation = freedom / (freedom - ncol(axes))
  )
  weights
}

# The strata. A lone site shows no slope in its own, so where most are lone they form one class.
regression_classes <- function(stratum, takes_part) {
  is_lone <- tabulate(stratum[takes_part], max(stratum))[stratum] == 1
  if (mean(is_lone[takes_part]) > 0.5) replace(stratum, is_lone, max(stratum) + 1L) else stratum
}

# The sites' values, changed so that their total without `assist` varies as theirs does with it.
linearised <- function(weights, values) {
  fit <- weights$regression
  if (is.null(fit)) {
    return(values)
  }
  scaled <- values / fit$size
  unexplained <- scaled - fit$known %*% crossprod(fit$basis, fit$precision * scaled)
  residuals <- less_class_means(unexplained, fit$class, fit$precision)
  # What the regression fixes leaves only rounding error.
  is_exact <- colSums(abs(residuals)) <= 1e-10 * colSums(abs(scaled))
  # Residuals are smaller than the errors that they stand for.
  stretch <- outer(fit$gain * sqrt(fit$inflation), !is_exact)
  (weights$expansion > 0) * fit$size * (unexplained + (stretch - 1) * residuals)
}

# The `values` of the variables in `assist` for every unit of the frame, and their `totals` by
# stratum. With a `measure` for each unit, its own total is among them.
assisting_variables <- function(design, assist, measure) {
  if (is.null(assist)) {
    return(NULL)
  }
  if (!is_one_sided(assist)) {
    abort(
      "{.arg assist} must be a one-sided formula, not {describe(assist)}.",
      "Name variables of the frame: {.code assist = ~ height + cover}."
    )
  }
  values <- auxiliary_data(design$frame, assist, FALSE, "assist", codes = FALSE)$matrix
  if (!is_constant(measure)) values <- cbind(1, values)
  counted <- (design$prob > 0) * measure * values
  list(values = values, totals = rowsum(counted, stratum_of(design, seq_along(design$prob))))
}

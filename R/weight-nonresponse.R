# Each site that was `lost` leaves the amount of size that it represented to its donors. It seeks
# them on its `side` of its stratum, and then in its `pool`. A certainty unit that `is_replaced` by
# a reserve adds variance too. Only a site that `is_donor` takes any. The survey gets a record
# of the adjustment:
#
# * `donors`: links `from` a lost site `to` a `cell` of equal donors, with the `share` and the
#   `amount` that it takes, of which each site has its `part`. A link `is_own` if it joins random
#   sites of one stratum. `added` is each site's gain.
# * `slope`: the calibration that follows. See nonresponse_slope().
# * `contrasts`: their squares, for the respondents' totals `per_size`, are the variance it adds.
# * `borrowing`: the strata that have donors in other strata. `left_out`: the sites that have none.
#   `misplaced`: those whose pool has no respondent, so that their donors are in other domains.
with_nonresponse <- function(survey, lost, pool, side = 1, is_replaced = FALSE,
                             is_donor = is_answered(survey$sites)) {
  sites <- survey$sites
  is_respondent <- is_donor & sites$size > 0
  if (sum(is_respondent) < 2) {
    abort(
      "Only {sum(is_respondent)} site{?s} responded, which is too few to adjust the weights.",
      "Measure more sites, or reserves."
    )
  }
  search <- list(
    likeness = likeness_matrix(survey$design, sites$row, sites$size), is_respondent = is_respondent,
    is_random = sites$prob < 1, stratum = crossed_codes(list(sites$stratum, side + 0 * pool)),
    pool = pool, row = sites$row
  )
  count <- length(pool)
  cell <- tied_cells(search$likeness, search[c("stratum", "pool", "is_random", "is_respondent")])
  search[c("cell", "cell_size")] <- list(cell, tabulate(cell, count))
  amount <- sites$weight * sites$size
  of_cell <- sum_by(amount, cell, count)
  search$part <- is_respondent * amount / (of_cell[cell] + tiny)
  received <- function(by_link) search$part * sum_by(by_link, donors$to, count)[cell]
  donors <- nearest_respondents(search, lost, leaves_pool = FALSE)
  donors$share <- of_cell[donors$to] / sum_by(of_cell[donors$to], donors$from)[donors$from]
  donors$amount <- donors$share * amount[donors$from]
  donors$is_own <- search$stratum[donors$from] == search$stratum[donors$to] &
    search$is_random[donors$from] & search$is_random[donors$to]
  passed <- is_respondent * amount + received(donors$amount)
  slope <- nonresponse_slope(search, donors, passed)
  final <- passed * slope$gain

  scale <- typical_weights(survey)
  inherited <- search$is_random[donors$from] * donors$share * sites$stands_for[donors$from] *
    (scale[donors$from] / scale[donors$to])^2
  survey$sites$stands_for <- sites$stands_for + received(inherited)
  survey$sites$weight[lost] <- 0
  survey$sites$weight[is_respondent] <- (final / sites$size)[is_respondent]
  is_borrowed <- sites$stratum[donors$from] != sites$stratum[donors$to]
  survey$nonresponse <- c(survey$nonresponse, list(list(
    donors = donors, cell = cell, part = search$part, added = final - amount, slope = slope,
    contrasts = nonresponse_contrasts(search, donors, amount, final, is_replaced & is_respondent),
    per_size = ifelse(is_respondent, 1 / sites$size, 0),
    borrowing = unique(sites$stratum[donors$from[is_borrowed]]),
    left_out = setdiff(lost, donors$from),
    misplaced = unique(donors$from[!pool[donors$from] %in% pool[is_respondent]])
  )))
  survey
}

# The sites' `totals`, with those that an `adjustment` lost filled in as it implies: by their
# donors' totals per size, moved along the slope of the calibration.
with_donated_totals <- function(totals, adjustment, sizes) {
  filling <- donation(adjustment)
  per_size <- adjustment$per_size * totals
  moved <- filling$gaps %*% crossprod(adjustment$slope$projection, per_size)
  totals[filling$lost, ] <- sizes[filling$lost] * (contrast_terms(filling$means, per_size) + moved)
  totals
}

# The sites that an `adjustment` has `lost`, the `means` of their donors, and their `gaps` from
# those along the slope.
donation <- function(adjustment) {
  donors <- adjustment$donors
  basis <- adjustment$slope$basis
  row <- renumbered(donors$from)
  gaps <- basis[donors$from, , drop = FALSE] - basis[donors$to, , drop = FALSE]
  list(
    lost = unique(donors$from), gaps = sum_by(donors$is_own * donors$share * gaps, row),
    means = cell_contrasts(row, donors$to, donors$share, TRUE, adjustment$cell, adjustment$part)
  )
}

# The values of one field, over all of a survey's adjustments for nonresponse.
adjusted <- function(survey, field) {
  unique(unlist(lapply(survey$nonresponse, `[[`, field)))
}

# Donors are not quite like the sites that were lost, so the strata that lost sites are calibrated
# to what their auxiliary totals were. Each stratum keeps its amount, and each weight has a `gain`.
# The `basis` and its `projection` give residuals, whose variance needs an `inflation`.
nonresponse_slope <- function(search, donors, passed) {
  # Fewer respondents for each variable would add more noise than the slope removes.
  respondents_per_variable <- 5
  # A linear calibration can give negative weights, so it stops where one has this share left.
  least_gain <- 0.25
  stratum <- search$stratum
  is_own <- donors$is_own
  from <- donors$from[is_own]
  is_calibrated <- search$is_random & stratum %in% stratum[from]
  takes_part <- search$is_respondent & is_calibrated
  precision <- passed * takes_part
  known <- trend_columns(search$likeness)
  centred <- is_calibrated * less_class_means(known, stratum, precision)
  freedom <- sum(takes_part) - length(unique(stratum[from]))
  axes <- calibration_axes(precision, centred, known, freedom %/% respondents_per_variable)
  gaps <- known[from, , drop = FALSE] - known[donors$to[is_own], , drop = FALSE]
  basis <- centred %*% axes
  change <- takes_part * drop(basis %*% crossprod(axes, colSums(donors$amount[is_own] * gaps)))
  reach <- (1 - least_gain) / max(-change, 1 - least_gain)
  list(
    gain = 1 + reach * change, basis = basis, projection = reach * precision * basis,
    inflation = if (ncol(axes) > 0) freedom / (freedom - ncol(axes)) else 1
  )
}

# The adjustment errs by the lost sites' own noise, and by more of the respondents' than was
# planned. A respondent's difference from its nearest neighbours shows the size of that noise.
nonresponse_contrasts <- function(search, donors, amount, final, is_replaced) {
  stratum <- search$stratum
  is_borrowed <- stratum[donors$from] != stratum[donors$to]
  # The sites of a stratum without respondents err together.
  together <- sum_by(is_borrowed * donors$amount, stratum[donors$from])[stratum[donors$from]]
  lost_noise <- donors$amount * ifelse(is_borrowed, together, amount[donors$from])
  changed <- which(search$is_respondent & abs(final - amount) > relative_rounding * amount)
  replaced <- which(is_replaced)
  sites <- length(amount)
  # The lost sites of one cell have the same donors, and share a term for each.
  pair <- crossed_codes(list(search$cell[donors$from], donors$to))
  pairs <- unique(pair)
  takers <- class_members(search$cell, donors$to[pairs], sites)
  taken <- search$part[takers$at] * sum_by(lost_noise, pair)[pairs][takers$of]
  # `of` is the site whose noise a term stands for, in its `role`.
  terms <- list(
    role = rep(c("donor", "lost", "replaced"), lengths(list(changed, taken, replaced))),
    site = c(changed, takers$at, replaced),
    of = c(changed, donors$from[pairs][takers$of], replaced),
    factor = c((final - amount)[changed], sqrt(taken), sqrt(2) * amount[replaced])
  )
  like <- nearest_respondents(search, unique(terms$site), leaves_pool = TRUE)
  links <- class_members(like$from, terms$site, sites)
  others <- like$to[links$at]
  index <- seq_along(terms$site)
  # A site is no neighbour of its own.
  in_own <- sum_by(others == search$cell[terms$site][links$of], links$of, length(index))
  count <- sum_by(search$cell_size[others], links$of, length(index)) - in_own
  factor <- terms$factor * sqrt(count / (count + 1))
  by_site <- sum_by(terms$factor^2, terms$site)
  contrasts <- cell_contrasts(
    c(index, links$of), c(terms$site, others),
    c(factor * (1 + in_own / count), -(factor / count)[links$of]),
    is_cell = rep(c(FALSE, TRUE), c(length(index), length(others))), search$cell,
    freedom = sum(by_site)^2 / max(sum(by_site^2), tiny)
  )
  key <- list(terms$role, search$row[terms$site], search$row[terms$of])
  c(contrasts, list(site = terms$site, key = key))
}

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

# Sites of one pool agree in the terms of `by` that are known without a visit. A stratum without
# respondents borrows only within its pool, so that it is never booked to another domain.
site_pools <- function(sample, frame) {
  sites <- sample$sites
  form <- sample$form[sites$form_row, , drop = FALSE]
  for (name in intersect(selected_names(sample$by), names(frame$data))) {
    if (is.null(form[[name]]) || anyNA(read_column(form[[name]]))) {
      form[name] <- frame$data[sites$visited, name, drop = FALSE]
    }
  }
  form$.stratum <- sites$stratum
  # A term that cannot be computed without results is not known without a visit.
  values <- if (!is.null(sample$by)) {
    tryCatch(select_values(sample$by, as_table_frame(form), "by"), error = function(cause) NULL)
  }
  has_one_row_each <- !anyDuplicated(crossed_codes(sample$rows[c("site", "panel")]))
  codes <- lapply(values, function(column) {
    codes <- match(column, unique(column[!is.na(column)]))
    is_blank <- is.na(codes)
    if (follows_strata(codes, sites$stratum) && !is_constant(codes[!is_blank])) {
      known <- codes[!is_blank][match(sites$stratum, sites$stratum[!is_blank])]
      ifelse(is.na(known), -sites$stratum, known)
    } else if (!any(is_blank & sites$status != "out_of_scope") && has_one_row_each) {
      codes
    }
  })
  crossed_codes(c(list(rep(1L, nrow(form))), Filter(length, codes)))
}

# Each statistic of one domain: its estimate, the linearised values whose variance it has, and its
# interval.

# What the statistics need to know of the measured `rows` of a domain, which can occur in the
# strata of its `reach`. `everywhere` has the variables in all rows.
new_domain <- function(engine, rows, level, reach, everywhere) {
  site <- engine$sample$rows$site[rows]
  weight <- engine$row_weight[rows]
  sites <- unique(site[weight != 0])
  list(
    engine = engine, rows = rows, site = site, weight = weight, whole = sum(weight), sites = sites,
    level = level, reach = reach, count = length(unique(site)), everywhere = everywhere,
    values = everywhere[rows, , drop = FALSE]
  )
}

# The columns of the result, with a row for each `column` of the values. A `flaw` says why an
# interval is absent or in doubt: see warn_about_intervals().
new_estimates <- function(estimate, se, lower, upper, n, concentration = 0, flaw = "") {
  columns <- list(
    column = seq_along(estimate), estimate = estimate, se = se, lower = lower, upper = upper, n = n,
    concentration = concentration, flaw = flaw
  )
  lapply(columns, rep_len, length(estimate))
}

no_estimates <- function(columns, n) {
  new_estimates(rep(NA_real_, columns), NA_real_, NA_real_, NA_real_, n, flaw = "weightless")
}

# A statistic's `estimate` for each variable, and the `values` at the domain's rows, and perhaps at
# all sites, whose total varies as it does. One that `is_centred` has spent a degree of freedom
# among its `sites`. `n` counts the sites that it rests on.
new_linear <- function(domain, estimate, values, is_centred, sites = domain$sites,
                       site_values = 0, n = domain$count) {
  list(
    estimate = unname(estimate), values = values, is_centred = is_centred, sites = sites,
    site_values = site_values, n = n
  )
}

# A table for each of the `linear` statistics, with Student's interval. They have the same `sites`,
# so one fit serves them all. NULL stands for a statistic that has nothing to divide by.
student_estimates <- function(domain, linear) {
  columns <- ncol(domain$values)
  known <- Filter(length, linear)
  if (length(known) > 0) {
    values <- do.call(cbind, lapply(known, `[[`, "values"))
    spread <- total_variance(domain, values, known[[1]]$sites, known[[1]]$site_values)
  }
  Map(function(one, name) {
    if (is.null(one)) {
      return(no_estimates(columns, domain$count))
    }
    own <- lapply(spread, `[`, (match(name, names(known)) - 1) * columns + seq_len(columns))
    own <- within_domain(own, domain$engine, one$sites, one$is_centred)
    se <- sqrt(own$variance)
    quantile <- stats::qt((1 + domain$level) / 2, own$freedom)
    table <- new_estimates(
      one$estimate, se, one$estimate - quantile * se, one$estimate + quantile * se, one$n,
      own$concentration, if (own$is_lone) "lone" else ""
    )
    structure(table, quantile = quantile)
  }, linear, names(linear))
}

# A domain's variance is no surer than its own sites make it. One site gives none for a mean, and
# none for a total either if it is all that its stratum has.
within_domain <- function(spread, engine, sites, is_centred) {
  count <- length(sites)
  stratum <- engine$sample$sites$stratum
  stratum <- engine$weights$shares$class[stratum] %||% stratum
  around <- sum(engine$weights$weight != 0 & stratum %in% stratum[sites])
  if (engine$method == "adaptive") {
    spread$freedom <- pmin(spread$freedom, max(count - 1, 1))
    if (is_centred && count > 1) {
      # The variance already allows for the mean of all the sites in these strata.
      spread$variance <- spread$variance * (1 - 1 / around) / (1 - 1 / count)
    }
  }
  is_whole_stratum <- around == 1 && length(engine$random$row) != 1
  spread$is_lone <- count == 1 && (is_centred || is_whole_stratum) &&
    engine$weights$expansion[sites] > 1
  if (spread$is_lone) spread$variance[] <- NA
  spread
}

# The tables `total` and `mean`, as far as they are wanted. A count's interval needs its share's.
moment_estimates <- function(domain, is_share, has_total, has_mean) {
  has_mean <- has_mean || (has_total && any(is_share))
  total <- new_linear(domain, colSums(domain$weight * domain$values), domain$values, FALSE)
  linear <- c(if (has_total) list(total = total), if (has_mean) list(mean = linear_ratio(domain)))
  tables <- student_estimates(domain, linear)
  if (has_mean) with_share_intervals(tables, domain, is_share) else tables
}

# The total of each column of `values` over that of `per`: by default, the mean.
linear_ratio <- function(domain, values = domain$values, per = rep(1, nrow(values))) {
  whole <- sum(domain$weight * per)
  if (abs(whole) <= 1e-12 * sum(abs(domain$weight * per)) || (whole < 0 && all(per >= 0))) {
    return(NULL)
  }
  ratio <- colSums(domain$weight * values) / whole
  residuals <- values - outer(per, ratio)
  # Rounding must not give a constant a variance.
  counts <- abs(domain$weight)
  residuals[, colSums(counts * abs(residuals)) <= 1e-14 * colSums(counts * abs(values))] <- 0
  new_linear(domain, ratio, residuals / whole, is_centred = TRUE)
}

# The totals over the number, or the measure, of the `units`.
per_unit_estimates <- function(domain, units) {
  engine <- domain$engine
  amounts <- unit_measures(engine$sample) * seq_along(engine$unsampled) %in% units
  whole <- sum(engine$weights$weight * amounts)
  ratio <- colSums(domain$weight * domain$values) / whole
  linear <- if (whole > 0) {
    new_linear(
      domain, ratio, domain$values / whole,
      is_centred = TRUE, which(amounts > 0), -outer(amounts, ratio) / whole, length(units)
    )
  }
  domain$reach[engine$sample$sites$stratum[units]] <- TRUE
  student_estimates(domain, list(linear = linear))$linear
}

# Gives the columns that are shares a score interval, in both their `means` and their `totals`.
with_share_intervals <- function(tables, domain, is_share) {
  means <- tables$mean
  if (!any(is_share) || anyNA(means$estimate)) {
    return(tables)
  }
  # The negative weights of a regression estimator can carry a share past its bounds.
  share <- pmin(pmax(means$estimate[is_share], 0), 1)
  se <- means$se[is_share]
  cases <- case_exposure(domain, domain$values[, is_share, drop = FALSE], replace(se, is.na(se), 0))
  quantile <- stats::qt((1 + domain$level) / 2, max(length(domain$sites) - 1, 1))
  margins <- function(se) lapply(cases, score_margin, se, quantile)
  tables$mean$estimate[is_share] <- share
  tables$mean <- with_limits(tables$mean, is_share, margins(se), most = 1)
  if (!is.null(tables$total)) {
    # A count has the margin of its share, and what the domain's own size adds to that.
    count_se <- tables$total$se[is_share] / domain$whole
    of_share <- pmin(se, count_se, na.rm = TRUE)
    widened <- lapply(margins(of_share), function(margin) {
      domain$whole * sqrt(margin^2 + quantile^2 * (count_se^2 - of_share^2))
    })
    tables$total <- with_limits(tables$total, is_share, widened, most = Inf)
  }
  tables
}

with_limits <- function(table, columns, margins, most) {
  table$lower[columns] <- pmax(table$estimate[columns] - margins$down, 0)
  table$upper[columns] <- pmin(table$estimate[columns] + margins$up, most)
  table$concentration[columns] <- 0
  table
}

# A true share is higher if units like the sites without the trait have it after all, and lower in
# the reverse case. For either way, this gives the `mass` of such sites that stand for others, and
# the `variance` that they would have as independent cases. That is scaled to the design's observed
# precision only in strata that show both kinds.
case_exposure <- function(domain, marks, se) {
  engine <- domain$engine
  weight <- pmax(domain$weight, 0) / domain$whole
  sites <- unique(domain$site)
  whole <- drop(rowsum(weight, domain$site, reorder = FALSE))
  unsampled <- engine$unsampled[sites] * (whole > 0)
  has <- rowsum(weight * marks, domain$site, reorder = FALSE)
  lacks <- rowsum(weight * (1 - marks), domain$site, reorder = FALSE)
  stratum <- engine$sample$sites$stratum[sites]
  by_stratum <- function(mass) rowsum(unsampled * whole * mass, stratum)
  with_trait <- by_stratum(has)
  without <- by_stratum(lacks)
  is_mixed <- with_trait > 0 & without > 0
  binomial <- colSums(ifelse(is_mixed, with_trait * without / (with_trait + without), 0))
  effect <- ifelse(is_mixed, rep(se^2 / binomial, each = nrow(is_mixed)), 1)
  list(
    down = list(mass = colSums((unsampled > 0) * has), variance = colSums(effect * with_trait)),
    up = list(mass = colSums((unsampled > 0) * lacks), variance = colSums(effect * without))
  )
}

# How far the share can move before the estimate is `quantile` standard errors away. If the part t
# of the mass changes sides, the variance is se^2 (1 - t)^2 + variance t (1 - t). With equal weights
# this is Wilson's interval.
score_margin <- function(side, se, quantile) {
  pull <- quantile^2 * side$variance
  odds <- (pull + sqrt(pull^2 + (2 * side$mass * quantile * se)^2)) / (2 * side$mass^2)
  unname(ifelse(side$mass > 0, side$mass / (1 + 1 / odds), 0 * se))
}

# Widens a domain's totals by what the rows at its unseen `edges` would add or take away, if they
# changed sides as cases of a share do.
with_unseen_edges <- function(table, domain, edges) {
  engine <- domain$engine
  values <- domain$everywhere
  moved <- c(edges$outside, edges$inside)
  if (length(moved) == 0) {
    return(table)
  }
  site <- engine$sample$rows$site[moved]
  sign <- rep(c(1, -1), lengths(edges))
  change <- rowsum(sign * engine$row_weight[moved] * values[moved, , drop = FALSE], site)
  unsampled <- engine$unsampled[sort(unique(site))]
  margin <- function(amounts) {
    side <- list(mass = colSums(amounts), variance = colSums(unsampled * amounts^2))
    score_margin(side, 0, stats::qnorm((1 + domain$level) / 2))
  }
  widened <- function(limit, amounts) sqrt((limit - table$estimate)^2 + margin(amounts)^2)
  lower <- table$estimate - widened(table$lower, pmax(-change, 0))
  table$lower <- ifelse(table$lower >= 0 & colSums(values < 0) == 0, pmax(lower, 0), lower)
  table$upper <- table$estimate + widened(table$upper, pmax(change, 0))
  table
}

# Woodruff's interval: the values at which the distribution function is within its margin.
percentile_estimates <- function(domain, share) {
  values <- domain$values
  whole <- domain$whole
  if (!(whole > 0)) {
    return(no_estimates(ncol(values), domain$count))
  }
  curves <- lapply(seq_len(ncol(values)), function(column) {
    ranked <- order(values[, column])
    ranked <- ranked[domain$weight[ranked] != 0]
    list(value = values[ranked, column], below = cummax(cumsum(domain$weight[ranked])) / whole)
  })
  first_past <- function(levels) {
    mapply(function(curve, level) {
      curve$value[min(sum(curve$below <= level) + 1, length(curve$value))]
    }, curves, levels)
  }
  rounding <- 1e-10
  estimate <- (first_past(share - rounding) + first_past(share + rounding)) / 2
  is_below <- below_percentile(values, estimate, domain$weight / whole)
  below <- student_estimates(domain, list(mean = linear_ratio(domain, is_below)))$mean
  quantile <- attr(below, "quantile")
  margin <- quantile * below$se + rounding
  lower <- first_past(share - margin)
  upper <- first_past(share + margin)
  # The chance that every site falls on one side of the true percentile.
  is_cut <- max(share, 1 - share)^effective_size(domain) > 1 - domain$level
  flaw <- ifelse(below$flaw == "" & is_cut, "cut", below$flaw)
  new_estimates(estimate, (upper - lower) / (2 * quantile), lower, upper, domain$count, flaw = flaw)
}

# Values at the percentile count on the side that gives the larger variance.
below_percentile <- function(values, percentile, weight) {
  limit <- rep(percentile, each = nrow(values))
  imbalance <- function(marks) abs(colSums(weight * marks) - 0.5)
  is_below <- values <= limit
  is_strict <- imbalance(values < limit) < imbalance(is_below)
  is_below[, is_strict] <- (values < limit)[, is_strict]
  is_below
}

# The size of a simple random sample that is as precise as these weights are.
effective_size <- function(domain) {
  by_site <- rowsum(domain$weight, domain$site, reorder = FALSE)
  domain$whole^2 / sum(domain$engine$unsampled[unique(domain$site)] * by_site^2)
}

# Marks what a domain's rows cannot tell, although the arithmetic gives 0.
with_flaws <- function(table, domain, is_share, missing) {
  values <- domain$values
  if (missing == "nonresponse" && domain$count == 0) {
    return(no_estimates(ncol(values), 0L))
  }
  is_zero <- !is_share & colSums(values != 0) == 0 & table$flaw == ""
  table$flaw[is_zero & any(domain$engine$unsampled[domain$sites] > 0)] <- "zero"
  table
}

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

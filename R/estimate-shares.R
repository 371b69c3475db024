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

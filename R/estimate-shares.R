# Gives the columns that are shares Wilson's score interval, in both their means and their totals.
with_share_intervals <- function(tables, survey, domain, is_share, level) {
  means <- tables$mean
  if (!any(is_share) || anyNA(means$estimate)) {
    return(tables)
  }
  # The negative weights of a regression estimator can carry a share past its bounds.
  share <- pmin(pmax(means$estimate[is_share], 0), 1)
  se <- means$se[is_share]
  marks <- domain$values[, is_share, drop = FALSE]
  cases <- case_exposure(survey, domain, marks, replace(se, is.na(se), 0))
  freedom <- max(length(domain$sites) - 1, 1)
  quantile <- stats::qt((1 + level) / 2, freedom)
  margins <- function(se) lapply(cases, score_margin, se, quantile)
  tables$mean$estimate[is_share] <- share
  tables$mean <- with_score_limits(tables$mean, is_share, margins(se), freedom, most = 1)
  if (!is.null(tables$total)) {
    # A count has the margin of its share, and what the domain's own size adds to that.
    count_se <- tables$total$se[is_share] / domain$whole
    of_share <- pmin(se, count_se, na.rm = TRUE)
    widened <- lapply(margins(of_share), function(margin) {
      domain$whole * sqrt(margin^2 + quantile^2 * (count_se^2 - of_share^2))
    })
    tables$total <- with_score_limits(tables$total, is_share, widened, freedom, most = Inf)
  }
  tables
}

with_score_limits <- function(table, columns, margins, freedom, most) {
  table$lower[columns] <- pmax(table$estimate[columns] - margins$down, 0)
  table$upper[columns] <- pmin(table$estimate[columns] + margins$up, most)
  table$concentration[columns] <- 0
  table$df[columns] <- freedom
  table$interval[columns] <- "Wilson"
  table
}

# The true share is higher than the estimate if some of the units that are represented by sites
# without the trait do have it, and lower in the reverse case. For each direction this gives the
# weight (`mass`) of those sites, and the `variance` that they would have as independent cases. In
# strata that have sites of both kinds, that variance is scaled to the design's observed precision.
case_exposure <- function(survey, domain, marks, se) {
  weight <- pmax(domain$weight, 0) / domain$whole
  sites <- unique(domain$site)
  whole <- drop(rowsum(weight, domain$site, reorder = FALSE))
  unsampled <- survey$sites$unsampled[sites] * (whole > 0)
  has <- rowsum(weight * marks, domain$site, reorder = FALSE)
  lacks <- rowsum(weight * (1 - marks), domain$site, reorder = FALSE)
  stratum <- survey$sites$stratum[sites]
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

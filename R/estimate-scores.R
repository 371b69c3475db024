# Wilson's score interval, for everything that is made of cases: shares, counts of events, their
# rates, and a part over its whole. vignette("methods") has the formulas.

# Gives the score interval to those rows of a batch's `tables` that have one. `found` is from
# domain_sample(), and `key` has the batch's columns of the study's.
with_score_intervals <- function(tables, found, key, study, level) {
  domain <- found$domain
  freedom <- max(length(domain$sites) - 1, 1)
  quantile <- stats::qt((1 + level) / 2, freedom)
  sides_of <- function(table, columns, per, most) {
    case_sides(found$survey, domain, lapply(key, `[`, columns), columns, per, most, table, level)
  }
  columns <- which(key$is_events & !is.na(tables$mean$estimate))
  if (length(columns) > 0) {
    # The negative weights of a regression estimator can carry a share past its bounds.
    most <- ifelse(key$is_share, 1, no_ceiling)[columns]
    tables$mean$estimate[columns] <- pmin(pmax(tables$mean$estimate[columns], 0), most)
    sides <- sides_of(tables$mean, columns, 1 + 0 * domain$rows, most)
    se <- tables$mean$se[columns]
    scales <- c(mean = 1, total = domain$whole, per_unit = domain$whole / found$unit_total)
    for (name in intersect(names(scales), names(tables))) {
      own_se <- tables[[name]]$se[columns] / scales[[name]]
      margins <- lapply(sides, scaled_margins, se, own_se, quantile, scales[[name]])
      tables[[name]] <- with_score_limits(tables[[name]], columns, margins, freedom)
    }
  }
  per <- study$per[domain$rows]
  columns <- which(key$has_cases_per & !is.na(tables$ratio$estimate))
  if (length(columns) > 0) {
    sides <- sides_of(tables$ratio, columns, per, ifelse(key$is_part, 1, no_ceiling)[columns])
    se <- tables$ratio$se[columns]
    margins <- lapply(sides, scaled_margins, se, se, quantile, 1)
    tables$ratio <- with_score_limits(tables$ratio, columns, margins, freedom)
  }
  tables
}

# A count has no ceiling. Under one this high, the binomial variance is Poisson's to the last digit.
no_ceiling <- 1e50

with_score_limits <- function(table, columns, margins, freedom) {
  table$lower[columns] <- table$estimate[columns] - margins$down$margin
  table$upper[columns] <- table$estimate[columns] + margins$up$margin
  table$fall[columns] <- margins$down$unseen
  table$rise[columns] <- margins$up$unseen
  table$concentration[columns] <- 0
  table$df[columns] <- freedom
  table$interval[columns] <- "Wilson"
  table
}

# A count has the margin of its share, and what the domain's own size adds to that.
scaled_margins <- function(side, se, own_se, quantile, scale) {
  of_share <- pmin(se, own_se, na.rm = TRUE)
  margin <- pmax(score_margin(side$mass, side$step, of_share, quantile), side$least)
  list(
    margin = scale * sqrt(margin^2 + quantile^2 * (own_se^2 - of_share^2)),
    unseen = scale * side$unseen
  )
}

# How far an estimate can move before it is `quantile` standard errors away. If it moves by d, which
# is the part t of the `mass` that can change sides, its variance is
# se^2 (1 - t)^2 + step d (1 - t). With equal weights this is Wilson's interval.
score_margin <- function(mass, step, se, quantile) {
  pull <- quantile^2 * step / 2
  free <- pull + sqrt(pull^2 + (quantile * se)^2)
  unname(ifelse(mass > 0, free / (1 + free / mass), quantile * se))
}

# The truth is lower than the estimate if some of the cases that the rows represent are not there,
# and higher if there are cases in the room that is left. A row has room for `most` times its `per`.
# This gives case_side() for each direction.
case_sides <- function(survey, domain, key, columns, per, most, table, level) {
  cases <- domain$values[, columns, drop = FALSE]
  room <- outer(per, most)
  weight <- pmax(domain$weight, 0) / sum(domain$weight * per)
  site <- renumbered(domain$site)
  stratum <- survey$sites$stratum[domain$site]
  rows <- list(
    weight = weight, site = site, stratum = renumbered(stratum),
    unsampled = survey$sites$unsampled[domain$site],
    of_site = sum_by(weight * room, site)[site, , drop = FALSE]
  )
  is_open <- function(is_fixed) !vapply(is_fixed, `[`, logical(length(stratum)), stratum)
  down <- case_amounts(cases * is_open(key$is_always), rows)
  up <- case_amounts((room - cases) * is_open(key$is_never), rows)
  # A trait that fills one site, as a village's well does, may fill a missed one in any domain.
  if (all(most == 1 & key$is_share) && anyDuplicated(survey$rows$site)) {
    down$fullest <- pmax(down$fullest, filled_sites(survey, domain, domain$everywhere[, columns]))
    up$fullest <- pmax(up$fullest, filled_sites(survey, domain, 1 - domain$everywhere[, columns]))
  }
  # A composite estimate, or a predicted visit, has cases that the rows do not show.
  beyond <- table$estimate[columns] - colSums(weight * cases)
  down$mass <- pmax(down$mass + beyond * (beyond > rounding_slack * table$estimate[columns]), 0)

  is_mixed <- down$independent > 0 & up$independent > 0
  binomial <- colSums(is_mixed / (1 / down$independent + 1 / up$independent))
  se <- table$se[columns]
  effect <- ifelse(binomial > 0 & !is.na(se), se^2 / binomial, 0)
  quantiles <- stats::qt((1 + level) / 2, c(
    domain = max(length(domain$sites) - 1, 1), none = Inf,
    sample = max(sum(survey$sites$weight != 0) - 1, 1)
  ))
  list(
    down = case_side(down, up, key$room_size, effect, is_mixed, quantiles),
    up = case_side(up, down, key$case_size, effect, is_mixed, quantiles)
  )
}

# For each column of `cases` in all rows, the most rows of a site that has nothing else.
filled_sites <- function(survey, domain, cases) {
  is_counted <- survey$rows$weight > 0 & domain$has_value
  counts <- sum_by(is_counted * cbind(1, cases), survey$rows$site)
  apply(counts[, -1, drop = FALSE] * (counts[, -1] == counts[, 1]), 2, max)
}

# Of the rows' `amounts` that were left to chance: their weighted sum (`mass`), their variances by
# stratum if rows are `independent` and if a site's rows are `together`, and the most that one site
# has, as it is (`fullest`) and `weighted`.
case_amounts <- function(amounts, rows) {
  amounts <- amounts * (rows$unsampled > 0 & rows$weight > 0)
  weighted <- rows$weight * amounts
  largest <- function(values) apply(sum_by(values, rows$site), 2, max)
  list(
    mass = colSums(weighted), fullest = largest(amounts),
    independent = sum_by(rows$unsampled * rows$weight * weighted, rows$stratum),
    together = sum_by(rows$unsampled * rows$of_site * weighted, rows$stratum),
    weighted = largest(sqrt(rows$unsampled) * weighted)
  )
}

# The `mass` that can turn into cases of the `size`, beside those that were `seen`, and the `step`
# by which one of them adds to the variance. The margin is at `least` that of the fullest site
# alone, and `unseen` is what is left of it where the sites show no variance.
case_side <- function(moving, seen, size, effect, is_mixed, quantiles) {
  by_column <- function(values) rep(values, each = nrow(is_mixed))
  per_mass <- function(variances) colSums(variances) / (moving$mass + tiny)
  of_row <- per_mass(moving$independent)
  of_site <- per_mass(moving$together)
  # A stratum with no case cannot show that the design does better than independent draws.
  blind <- pmin(moving$together, moving$independent * by_column(pmax(size, effect)))
  observed <- per_mass(ifelse(is_mixed, moving$independent * by_column(effect), blind))
  # Nor can a few cases. The step leaves that of independent rows no faster than one more case makes
  # up for, so that finding one does not lower the upper limit.
  one <- pmin(size * of_row, of_site)
  leeway <- seen$mass / quantiles[["domain"]]^2
  step <- pmin(pmax(observed, pmin(one, 2 * one - leeway)), pmax(one, leeway))

  # A site that the sample missed may hold twice the cases of the fullest, but at most two more.
  missed_site <- function(fullest) pmin((fullest + pmin(fullest, 2 * size)) * of_row, of_site)
  others <- seen$mass - seen$weighted
  alone <- score_margin(
    moving$mass + others, missed_site(pmax(seen$fullest, size)), seen$weighted,
    quantiles[["sample"]]
  )
  least <- pmax(alone - others, 0) * (moving$mass > 0)
  none <- score_margin(moving$mass + seen$mass, missed_site(size), 0, quantiles[["none"]])
  list(mass = moving$mass, step = step, least = least, unseen = pmax(least, none))
}

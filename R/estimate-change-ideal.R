# The adaptive variances that the levels and their differences would have if one time's sites had
# been measured at both times. They are held in a matrix of times by times, with the levels' on its
# diagonal.

# What the sites of one `time` would add to its level, and to its difference from each other time
# (columns), if they had been measured at both.
ideal_values <- function(values, time) {
  others <- values
  others[, time] <- 0
  differences <- values[, time] - others
  # Values that differ only by rounding have not changed.
  magnitude <- colSums(abs(others)) + sum(abs(values[, time]))
  differences[, colSums(abs(differences)) <= centring_rounding * magnitude] <- 0
  differences
}

# For each of the `tables`, the variances of those ideal values.
ideal_variances <- function(levels, tables, followed) {
  count <- length(levels)
  guides <- deferred(lapply(levels, level_guide, followed))
  # The entry for a time, another time and a column.
  found <- lapply(new_variance(0), array, c(count, count, length(tables)))
  for (fit in ideal_fits(levels, followed, length(tables))) {
    visit <- levels[[fit$times[1]]]$visit
    survey <- visit$survey
    entries <- expand.grid(other = seq_len(count), column = seq_along(tables), time = fit$times)
    entries <- as.matrix(entries[c("time", "other", "column")])
    gather <- function(pick) {
      firsts <- entries[entries[, "other"] == 1, , drop = FALSE]
      do.call(cbind, Map(pick, firsts[, "column"], firsts[, "time"]))
    }
    ideal <- gather(function(column, time) {
      table <- tables[[column]]
      of_sites <- function(values) ideal_values(values[visit$site, , drop = FALSE], time)
      # Times with the same sites and weights have their differences as they were seen.
      is_alike <- colSums(table$weights != table$weights[, time]) == 0
      ideal <- of_sites(table$values)
      ideal[, is_alike] <- of_sites(table$seen)[, is_alike]
      ideal
    })
    ideal <- ideal * (survey$sites$expansion > 0)
    used <- which(colSums(ideal != 0) > 0 & fit$takes[entries[, c("time", "other")]])
    if (length(used) == 0) next
    guide <- function() {
      site <- visit$site[survey$random$position]
      differences <- gather(function(column, time) {
        own <- vapply(guides(), function(guide) guide[site, column], numeric(length(site)))
        own[, time] - own * (col(own) != time)
      })
      replace(differences, is.na(differences), 0)[, used, drop = FALSE] / survey$random$prob
    }
    terms <- variance_terms(survey, ideal[, used, drop = FALSE])
    spread <- terms_variance(survey, terms, fit$sites, fit$in_reach, guide())
    spread$carried <- spread$concentration * spread$variance
    at <- entries[used, , drop = FALSE]
    for (name in names(found)) found[[name]][rbind(at, at[, c(2, 1, 3)])] <- spread[[name]]
  }
  lapply(seq_along(tables), function(column) lapply(found, function(field) c(field[, , column])))
}

# Which variances one fit can serve: those of the `times` that have the same survey and the same
# `sites` of the domain, as far as it `takes` them. A level has its own sites, and a difference
# those that are in the domain at any time.
ideal_fits <- function(levels, followed, columns) {
  # This many values take about 100 MB in a fit.
  most_values <- 1e6
  count <- length(levels)
  own <- lapply(levels, function(level) sort(union(level$sites, level$visit$inside)))
  ever <- unlist(Map(function(level, sites) level$visit$site[sites], levels, own))
  # The later time of two answers for their difference.
  is_related <- outer(followed$family, followed$family, `==`)
  answers <- is_related & outer(followed$rank, followed$rank, `>=`)
  fits <- list()
  for (time in seq_len(count)) {
    visit <- levels[[time]]$visit
    survey <- visit$survey
    group <- (time * count * columns * length(visit$site)) %/% most_values
    weighting <- survey$sites[c("row", "visited", "status", "has_gap", "in_domain", "expansion")]
    for (is_level in c(TRUE, FALSE)) {
      sites <- if (is_level) own[[time]] else which(visit$site %in% ever)
      in_reach <- visit$domain$reach[survey$sites$stratum] | seq_along(visit$site) %in% sites
      key <- rlang::hash(list(group, followed$design[time], weighting, visit$site, sites, in_reach))
      fit <- fits[[key]] %||% list(sites = sites, in_reach = in_reach, takes = answers & FALSE)
      fit$times <- union(fit$times, time)
      fit$takes[time, answers[time, ] & (seq_len(count) == time) == is_level] <- TRUE
      fits[[key]] <- fit
    }
  }
  fits
}

# guide_terms() of a level by followed site, with NA where it has none.
level_guide <- function(level, followed) {
  visit <- level$visit
  guide <- matrix(NA_real_, length(followed$names), length(level$estimate))
  guide[visit$site, ] <- guide_terms(visit$survey, visit$domain, level$origin)$residuals
  guide
}

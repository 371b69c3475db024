# What the intervals of changes and trends have beyond Student's.

# Few sites or none may have changed sides, so a share's margin is at least that of Wilson's
# interval with no case at all.
with_share_floor <- function(table, found, asked, confidence) {
  if (!any(found$is_share)) {
    return(table)
  }
  floors <- vapply(found$levels, function(level) {
    domain <- level$visit$domain
    pull <- stats::qnorm((1 + confidence) / 2)^2 / effective_size(level$visit$survey, domain)
    if (is.finite(pull)) pull / (1 + pull) * (if (found$is_total) domain$whole else 1) else 0
  }, 1)
  is_share <- found$is_share[asked$column]
  floor <- is_share * apply(abs(asked$slopes) * floors, 2, max)
  is_widened <- (floor > table$upper - table$estimate) %in% TRUE
  table$lower[is_widened] <- (table$estimate - floor)[is_widened]
  table$upper[is_widened] <- (table$estimate + floor)[is_widened]
  table$concentration[is_share] <- 0
  as_widened(table, is_widened)
}

# The unseen edges of the levels, as shifts in each quantity. A site changes sides at all its times.
combined_edges <- function(levels, asked) {
  visits <- lapply(levels, `[[`, "visit")
  site <- unlist(lapply(visits, function(visit) visit$drawn[visit$edges$site]))
  shifts <- do.call(rbind, lapply(seq_along(visits), function(time) {
    own <- visits[[time]]$edges$shifts[, asked$column, drop = FALSE]
    own * rep(asked$slopes[time, ], each = nrow(own))
  }))
  is_first <- !duplicated(site)
  list(
    shifts = sum_by(shifts, match(site, site[is_first]), sum(is_first)), site = site[is_first],
    unsampled = unlist(lapply(visits, function(visit) visit$edges$unsampled))[is_first]
  )
}

# A quantity has the notes of the levels that it uses, and lacks what one of their `finished` tables
# lacks.
with_change_flaws <- function(table, finished, levels, asked) {
  of_levels <- function(name) {
    values <- stacked_rows(finished, function(level) level[[name]])
    ifelse(asked$uses, values[, asked$column], NA)
  }
  is_void <- asked$uses & is.na(of_levels("se"))
  lacks <- which(colSums(is_void) > 0 | asked$is_baseless)
  for (name in c("se", "lower", "upper", "df", "deff", "interval")) table[[name]][lacks] <- NA
  first_void <- cbind(max.col(t(is_void), "first"), seq_along(table$se))
  table$flaw[lacks] <- of_levels("flaw")[first_void][lacks]
  table$flaw[asked$is_baseless] <- "baseless"
  is_sample <- !vapply(levels, function(level) level$visit$domain$is_census, TRUE)
  is_doubtful <- is_flat(table, asked$scale) & colSums(asked$uses & is_sample) > 0
  table$flaw[which(is_doubtful & table$flaw == "")] <- "flat"
  least_base <- colSums(asked$bases * of_levels("lower"), na.rm = TRUE)
  table$flaw[asked$is_relative & least_base <= 0 & table$flaw == ""] <- "weak_base"
  notes <- joined_flags(t(of_levels("note")))
  table$note <- replace(notes, is.na(notes), "")
  table
}

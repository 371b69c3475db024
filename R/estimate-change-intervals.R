# What the intervals of changes and trends have beyond Student's.

# Cases that no site shows may have come or gone, so each margin is at least what they could do to
# one of the `finished` levels.
with_unseen_cases <- function(table, finished, asked) {
  of_levels <- function(name) stacked_rows(finished, function(level) level[[name]])
  largest <- function(if_added, if_subtracted) {
    margins <- ifelse(asked$slopes > 0, if_added[, asked$column], if_subtracted[, asked$column])
    apply(abs(asked$slopes) * replace(margins, is.na(margins), 0), 2, max)
  }
  down <- largest(of_levels("fall"), of_levels("rise"))
  up <- largest(of_levels("rise"), of_levels("fall"))
  is_widened <- pmax(down, up) > table$upper - table$estimate
  table$lower <- pmin(table$lower, table$estimate - down)
  table$upper <- pmax(table$upper, table$estimate + up)
  table$concentration[up + down > 0] <- 0
  as_widened(table, is_widened %in% TRUE)
}

# A quantity lies where the bounds of the `finished` levels allow. A relative change of what cannot
# be negative is -1 or more.
with_change_bounds <- function(table, finished, asked, quantities) {
  of_levels <- function(name) {
    stacked_rows(finished, function(level) level[[name]])[, asked$column, drop = FALSE]
  }
  slopes <- asked$slopes
  reach <- function(if_added, if_subtracted) {
    colSums(ifelse(slopes == 0, 0, slopes * ifelse(slopes > 0, if_added, if_subtracted)))
  }
  least <- of_levels("least")
  most <- of_levels("most")
  is_fraction <- quantities$name[asked$target] == "change" & colSums(least < 0) == 0
  cut_intervals(
    table, ifelse(asked$is_relative, ifelse(is_fraction, -1, -Inf), reach(least, most)),
    ifelse(asked$is_relative, Inf, reach(most, least))
  )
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
  is_open <- asked$uses & is_sample & !of_levels("is_known")
  is_doubtful <- is_flat(table, asked$scale) & colSums(is_open) > 0
  table$flaw[which(is_doubtful & table$flaw == "")] <- "flat"
  least_base <- colSums(asked$bases * of_levels("lower"), na.rm = TRUE)
  table$flaw[asked$is_relative & least_base <= 0 & table$flaw == ""] <- "weak_base"
  table$rows <- as.integer(colSums(of_levels("rows"), na.rm = TRUE))
  table$simple_rows <- colSums(asked$slopes^2 * replace(of_levels("simple_rows"), !asked$uses, 0))
  notes <- joined_flags(t(of_levels("note")))
  table$note <- replace(notes, is.na(notes), "")
  table
}

# What the intervals of levels, changes and trends have beyond Student's.

# Few sites or none may have changed sides, so a share's margin is at least that of Wilson's
# interval with no case at all.
with_share_floor <- function(table, levels, asked, confidence) {
  floors <- vapply(levels, function(level) {
    pull <- stats::qnorm((1 + confidence) / 2)^2 / effective_size(level$survey, level$domain)
    whole <- if (level$linear$is_centred) 1 else level$domain$whole
    if (is.finite(pull)) pull / (1 + pull) * whole else 0
  }, 1)
  is_share <- levels[[1]]$is_share[asked$column]
  floor <- is_share * apply(abs(asked$slopes) * floors, 2, max)
  is_widened <- (floor > table$upper - table$estimate) %in% TRUE
  table$lower[is_widened] <- (table$estimate - floor)[is_widened]
  table$upper[is_widened] <- (table$estimate + floor)[is_widened]
  table$concentration[is_share] <- 0
  as_widened(table, is_widened)
}

# The unseen edges of the levels, as shifts in each quantity. A site changes sides at all its times.
combined_edges <- function(levels, asked) {
  gather <- function(pick) unlist(lapply(levels, function(level) pick(level, level$edges)))
  site <- gather(function(level, edges) paste(level$source, edges$row, recycle0 = TRUE))
  shifts <- do.call(rbind, lapply(seq_along(levels), function(time) {
    own <- levels[[time]]$edges$shifts[, asked$column, drop = FALSE]
    own * rep(asked$slopes[time, ], each = nrow(own))
  }))
  is_first <- !duplicated(site)
  list(
    shifts = sum_by(shifts, match(site, site[is_first]), sum(is_first)),
    row = gather(function(level, edges) edges$row)[is_first],
    unsampled = gather(function(level, edges) edges$unsampled)[is_first]
  )
}

# A quantity has the notes of the levels that it uses, and lacks what one of those lacks.
with_change_flaws <- function(table, levels, asked) {
  of_levels <- function(name) {
    values <- stacked_rows(levels, function(level) level$table[[name]])
    ifelse(asked$uses, values[, asked$column], NA)
  }
  is_void <- asked$uses & is.na(of_levels("se"))
  lacks <- which(colSums(is_void) > 0 | asked$is_baseless)
  for (name in c("se", "lower", "upper", "df", "deff", "interval")) table[[name]][lacks] <- NA
  first_void <- cbind(max.col(t(is_void), "first"), seq_along(table$se))
  table$flaw[lacks] <- of_levels("flaw")[first_void][lacks]
  table$flaw[asked$is_baseless] <- "baseless"
  is_sample <- !vapply(levels, function(level) level$domain$is_census, TRUE)
  is_doubtful <- is_flat(table, asked$scale) & colSums(asked$uses & is_sample) > 0
  table$flaw[which(is_doubtful & table$flaw == "")] <- "flat"
  least_base <- colSums(asked$bases * of_levels("lower"), na.rm = TRUE)
  table$flaw[asked$is_relative & least_base <= 0 & table$flaw == ""] <- "weak_base"
  notes <- joined_flags(t(of_levels("note")))
  table$note <- replace(notes, is.na(notes), "")
  table
}

# A level that is not revised is the plain one. Otherwise it has the plain one's interval, which
# allows for bounds and for what was not seen, in proportion to its own standard error.
with_level_intervals <- function(table, levels, is_revised) {
  for (time in seq_along(levels)) {
    plain <- levels[[time]]$table
    at <- which(table$target == time)
    if (is_revised[time]) {
      is_scaled <- (plain$se > 0) %in% TRUE
      ratio <- ifelse(is_scaled, table$se[at] / plain$se, 1)
      limit <- function(name, wider) {
        scaled <- table$estimate[at] + ratio * (plain[[name]] - plain$estimate)
        found <- ifelse(is_scaled, scaled, wider(scaled, table[[name]][at]))
        within_bounds(rbind(found), levels)[1, ]
      }
      plain[c("lower", "upper")] <- list(limit("lower", pmin), limit("upper", pmax))
      plain$deff <- plain$deff * ratio^2
      plain[c("estimate", "se")] <- list(table$estimate[at], table$se[at])
    }
    for (name in setdiff(names(plain), "column")) table[[name]][at] <- plain[[name]]
  }
  table
}

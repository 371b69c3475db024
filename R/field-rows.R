# The sample in which the rows with `gaps` did not respond, if that is what `missing` says.
with_gaps <- function(sample, gaps, missing) {
  if (missing != "nonresponse" || !any(gaps)) {
    return(sample)
  }
  rows <- sample$rows
  sample$rows$within <- passed_within(rows$within, crossed_codes(rows[c("site", "panel")]), gaps)
  sample$rows$status[gaps] <- "nonresponse"
  without_empty_sites(sample, lost = rows$site[gaps])
}

# A site that has `lost` rows, and has none left to take their weight, did not respond.
without_empty_sites <- function(sample, lost = sample$lost) {
  rows <- sample$rows
  empty <- setdiff(lost, rows$site[rows$status == "measured" & rows$within > 0])
  empty <- empty[sample$sites$status[empty] == "measured"]
  sample$sites$status[empty] <- "nonresponse"
  sample
}

# `site` is NA for the rows of units that speak for no site.
counted_rows <- function(data, site, panel, row_status, sites, within) {
  visit <- crossed_codes(list(site, panel))
  is_filled <- visit %in% visit[!is.na(row_status)]
  # A certain unit need not be measured again in each panel.
  is_spare <- !is_filled & site %in% site[row_status %in% "measured"]
  is_counted <- sites$status[site] %in% c("measured", "out_of_scope") & !row_status %in% "unused"
  rows <- which(is_counted & !is_spare)
  rows <- rows[order(site[rows], panel[rows])]
  site <- site[rows]
  status <- replace(row_status[rows], is.na(row_status[rows]), "measured")
  is_absent <- status == "nonresponse"
  weight <- rep(1, length(rows))
  if (!is.null(within)) {
    counted <- as_table_frame(table_rows(data, rows))
    weight <- row_amounts(within, counted, "within", status != "out_of_scope")
  }
  passed <- passed_within(weight, visit[rows], is_absent)
  list(
    data = table_rows(data, rows[!is_absent]), lost = site[is_absent & weight > 0],
    rows = lapply(
      list(site = site, panel = panel[rows], status = status, within = passed), `[`, !is_absent
    )
  )
}

# Rows that did not respond pass their weight to the others of their site.
passed_within <- function(weight, site, is_absent) {
  if (!any(is_absent)) {
    return(weight)
  }
  kept <- weight * !is_absent
  present <- sum_by(kept, site)
  kept * ifelse(present > 0, sum_by(weight, site) / present, 1)[site]
}

# A row without weight adds nothing, whatever it holds.
needs_value <- function(sample) {
  rows <- sample$rows
  rows$status == "measured" & sample$sites$status[rows$site] == "measured" &
    rows$within * rows$measure * sample$sites$worth[rows$site] > 0
}

# A size or a weight for each row: finite and not negative where it `is_needed`, and 0 elsewhere.
row_amounts <- function(formula, frame, arg, is_needed) {
  amounts <- select_numbers(formula, frame, arg)
  amounts[!is_needed] <- 0
  is_wrong <- !is.finite(amounts) | amounts < 0
  if (any(is_wrong)) {
    abort(
      "{.arg {arg}} is missing, infinite or negative for
       {listing('unit', unique(unit_column(frame$data, 'data')[is_wrong]))}.",
      "Give each measured row a value of 0 or more."
    )
  }
  warn_about_codes(frame$data, all.vars(formula), is_needed)
  amounts
}

# The rows that count, with the design's `columns` added where the form does not have them.
with_frame_columns <- function(sample, design, columns) {
  data <- sample$data
  visited <- sample$sites$visited[sample$rows$site]
  added <- setdiff(intersect(columns, names(design$frame$data)), names(data))
  if (length(added) > 0) data[added] <- design$frame$data[visited, added, drop = FALSE]
  if (".stratum" %in% setdiff(columns, names(data))) data$.stratum <- design$strata[visited]
  as_table_frame(data)
}

# Warns of values such as -9999 that stand far from the rest of their column.
warn_about_codes <- function(data, columns, is_needed) {
  nines <- 10^(2:9) - 1
  codes <- c(-9, -32768, outer(c(nines, nines[-1] - 1, 99.9, 99.99, 999.9, 9999.9), c(-1, 1)))
  for (name in intersect(columns, names(data))) {
    values <- as_numbers(data[[name]])[is_needed]
    is_code <- values %in% codes | values < -1e38 & is.finite(values)
    others <- values[!is_code & is.finite(values)]
    if (!any(is_code) || length(others) == 0) next
    # Twice the range of the others away from them, or below 0 where they are not.
    reach <- 2 * diff(range(others))
    least <- if (min(others) >= 0) max(min(others) - reach, 0) else min(others) - reach
    far <- unique(values[is_code & (values < least | values > max(others) + reach)])
    if (length(far) > 0) {
      warn(
        "{.var {name}} has {enumerate(far)}, which looks like a code for a missing value, and counts
         as a number.",
        "Turn it into {.code NA}, as {.arg na} in {.fn read_sites} does, and see {.arg missing}."
      )
    }
  }
}

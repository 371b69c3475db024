# The sample for one domain, which has the `domain_rows`, if its rows with `gaps` did not respond.
# Their weight stays in the domain: it goes to the site's other rows there, or else the site
# `has_gap` and leaves it to other sites that are `in_domain`. Where all are, that is nonresponse.
# The sites `predicted_inside` have no rows, and count as in the domain.
with_gaps <- function(sample, gaps, domain_rows, predicted_inside = integer()) {
  rows <- sample$rows
  is_inside <- marked(domain_rows, length(gaps))
  gaps <- gaps & is_inside
  if (!any(gaps)) {
    return(sample)
  }
  own <- which(is_inside)
  visit <- crossed_codes(list(rows$site[own], rows$panel[own]))
  sample$rows$within[own] <- passed_within(rows$within[own], visit, gaps[own])
  sample$rows$status[gaps] <- "nonresponse"
  count <- length(sample$sites$row)
  is_measured <- sample$sites$status == "measured"
  is_left <- is_inside & !gaps & rows$status == "measured" & rows$within > 0
  has_gap <- is_measured & marked(setdiff(rows$site[gaps], rows$site[is_left]), count)
  in_domain <- marked(c(rows$site[own], predicted_inside), count)
  if (all(in_domain[is_answered(sample$sites)])) {
    sample$sites$status[has_gap] <- "nonresponse"
  } else {
    sample$sites[c("has_gap", "in_domain")] <- list(has_gap, in_domain)
  }
  sample
}

# The `sites` whose totals come from their other visits, in place of any rows or reserve.
with_predicted <- function(sample, sites) {
  if (length(sites) == 0) {
    return(sample)
  }
  sample$sites$status[sites] <- "predicted"
  sample$sites$visited[sites] <- sample$sites$row[sites]
  sample$sites$worth[sites] <- own_worth(sample, sites)
  sample$rows$status[sample$rows$site %in% sites] <- "unused"
  sample
}

is_answered <- function(sites) {
  sites$status == "measured" | sites$status == "predicted"
}

# A site that has `lost` rows, and has none left to take their weight, did not respond.
without_empty_sites <- function(sample, lost) {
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
  # A certainty unit need not be measured again in each panel.
  is_spare <- !is_filled & site %in% site[row_status %in% "measured"]
  is_counted <- sites$status[site] %in% c("measured", "out_of_scope") & !row_status %in% "unused"
  rows <- which(is_counted & !is_spare)
  rows <- rows[order(site[rows], panel[rows])]
  site <- site[rows]
  status <- replace(row_status[rows], is.na(row_status[rows]), "measured")
  is_absent <- status == "nonresponse"
  is_unknown <- status == "unknown"
  weight <- rep(1, length(rows))
  if (!is.null(within)) {
    counted <- as_table_frame(table_rows(data, rows))
    weight <- row_amounts(within, counted, "within", status %in% c("measured", "nonresponse"))
    if (any(is_unknown)) {
      given <- select_numbers(within, counted, "within")
      weight <- with_unknown_rows(weight, given, status, visit[rows])
    }
  }
  columns <- list(
    site = site, form_row = rows, panel = panel[rows], status = status,
    within = passed_within(weight, visit[rows], is_absent)
  )
  is_kept <- !is_absent & !is_unknown
  list(
    data = table_rows(data, rows[is_kept]), rows = lapply(columns, `[`, is_kept),
    absent = lapply(columns[c("form_row", "site")], `[`, is_absent & weight > 0),
    unknown_rows = sum(is_unknown)
  )
}

# Rows of unknown scope pass their weight to the others of their visit, in scope or not. A row that
# was `given` no weight has the mean of those in scope.
with_unknown_rows <- function(weight, given, status, visit) {
  typical <- (sum_by(weight, visit) / pmax(sum_by(weight > 0, visit), 1))[visit]
  given <- ifelse(is.finite(given) & given >= 0, given, typical)
  (weight > 0) * passed_within(given, visit, status == "unknown")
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

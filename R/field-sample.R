#' Field results: which rows count, and with what weight
#'
#' Every estimator, and [as_svydesign()], reads a returned sample by the rules here. It needs the
#' column `.unit`, a row for every site, and `.replaces` and `.panel` if the sample had them. The
#' weights come from the design: edited values in `.weight` or `.prob` get a warning.
#'
#' @section Status:
#' The column `.status`, in any letter case, says what happened. A message counts the sites of each
#' kind.
#'
#' | `.status` | The row |
#' | --- | --- |
#' | `measured` | Counts. |
#' | `out_of_scope` | Is not part of the population, as a dry stream or an empty house. |
#' | `nonresponse` | Is part of it, but was not measured: it was not reached, or refused. |
#' | `unused` | Is a reserve that was not needed. |
#' | Blank | Counts if it has results. |
#'
#' A site that is out of scope adds 0 to totals, is left out of means, and is never replaced:
#' replacing it would overstate every total.
#'
#' Without a status, a reserve stands in for a site whose row is absent or has no results. Blank
#' text is no result. If the columns disagree on which of the two was measured, or unvisited rows
#' seem to hold a default such as 0, you are asked for `.status`.
#'
#' @section Nonresponse:
#' The most similar measured reserve takes the site's weight. The site is known to be in scope, so a
#' reserve that is not is passed over.
#'
#' Without such a reserve, the site's weight goes to its three nearest respondents in the auxiliary
#' variables. The respondents' weights are then calibrated to the auxiliary totals of all sites in
#' scope, as far as that leaves each a quarter of its weight. Both steps keep to a stratum that has
#' five respondents or more. The standard error includes the adjustment.
#'
#' Either remedy removes only the bias that the auxiliary variables show. Steep, flooded or refusing
#' sites often differ in other ways, so report how many there were.
#'
#' @section Several rows in a unit:
#' `within` gives each row's weight in its unit: 5 for a household if one in five of a village's was
#' sampled, or 1/4 for each of four subplots whose mean is the unit's value. Each row has a status,
#' and those that did not respond pass their weight to the unit's measured rows. The variance from
#' sampling within units is included, except in units with a single row when the sampling fraction
#' is large.
#'
#' @section Panels:
#' [estimate_population()] and [as_svydesign()] pool the panels in `data`, and so estimate their
#' average. For one panel, give only its rows.
#' @name field_results
#' @examples
#' design <- dbd(quakes, n = 40, vars = ~ lat + long + mag, control = dbd_control(effort = 0.1))
#' form <- draw_sample(design)
#' form$.status <- rep(c("measured", "nonresponse", "out_of_scope"), c(32, 5, 3))
#' estimate_population(design, form, ~stations)
NULL

# The one place that decides which rows count and with what weight. For each site it gives the
# frame's row (`sites`), the row of the unit that was `visited`, its `stratum`, `panel`, `status`,
# `prob` over all panels, the stratum's typical weight `scale`, its `size` and its final `weight`.
# `data` has the rows that count, and for each its `site`, its `share` of that site's weight, and
# whether it is `in_scope`. See with_adjusted_weights() for `influence`.
field_sample <- function(design, data, y = NULL, within = NULL, pools = TRUE,
                         sizes = frame_measure(design$frame), others = list()) {
  data <- with_asked_names(check_field_data(data), c(list(y, within), others))
  frame <- design$frame
  units <- field_units(design, data, allows_repeats = !is.null(within))
  of_row <- attr(units, "of_row")
  panels <- check_field_panels(design, units, pools)
  warn_if_reweighted(data, design$prob[units$site[of_row]])

  asked <- if (!is.null(y)) term_columns(select_terms(y, as_table_frame(data), "y"))
  stated <- status_column(data)
  row_status <- stated %||% rep(NA_character_, nrow(data))
  if (anyNA(row_status)) {
    open <- is.na(unit_status(row_status, units))
    row_status[is.na(row_status) & rows_with_results(data, frame, units, open, asked)] <- "measured"
  }
  status <- unit_status(row_status, units)
  settled <- settle_sites(units, status, frame)
  chosen <- settled$chosen
  report_overruled(data[setdiff(intersect(asked, names(data)), names(frame$data))], row_status)
  report_statuses(
    settled$status, sum(units$is_reserve[chosen] & settled$status == "measured"),
    sum(status[-chosen] %in% "measured"), !is.null(stated)
  )

  sites <- units$site[chosen]
  stratum <- stratum_of(design, sites)
  sample <- list(
    sites = sites, visited = units$row[chosen], stratum = stratum, panel = units$panel[chosen],
    status = settled$status, prob = pmin(panels * design$prob[sites], 1),
    scale = design$weights[stratum] / panels,
    size = if (is.null(sizes)) rep(1, length(sites)) else sizes[sites]
  )
  rows <- counted_rows(data, match(of_row, chosen), row_status, sample$status, within)
  with_adjusted_weights(c(sample, rows), design$auxiliary)
}

# Returns the number of panels.
check_field_panels <- function(design, units, pools) {
  panels <- max(units$panel)
  if (panels > 1 && !pools) {
    abort(
      "{.arg data} holds {panels} panels, and each is a sample of its own.",
      "Pool them with {.fn estimate_population}, or estimate from one at a time, as in
       {.code data[data$.panel == 1, ]}."
    )
  }
  for (sites in split(units$site, units$panel)) check_is_sample(design, unique(sites))
  if (panels > 1) {
    is_drawn <- !anyDuplicated(unique(units[c("site", "panel")])$site) &&
      panels * max(design$prob) < 1 + 1e-9
    if (!is_drawn) {
      abort(
        "The panels in {.arg data} are not disjoint samples of the design.",
        "Draw them together, with {.code draw_sample(design, panels = {panels})}."
      )
    }
    inform("The {panels} panels are pooled.")
  }
  panels
}

# `site` is NA for the rows of units that speak for no site.
counted_rows <- function(data, site, row_status, site_status, within) {
  rows <- which(site_status[site] %in% c("measured", "out_of_scope") & !row_status %in% "unused")
  rows <- rows[order(site[rows])]
  data <- data[rows, , drop = FALSE]
  site <- site[rows]
  is_absent <- row_status[rows] %in% "nonresponse"
  in_scope <- !row_status[rows] %in% "out_of_scope"
  share <- rep(1, length(rows))
  if (!is.null(within)) {
    is_needed <- site_status[site] == "measured" & in_scope
    share <- row_amounts(within, as_table_frame(data), "within", is_needed)
    due <- stats::ave(share, site, FUN = sum)
    present <- stats::ave(share * !is_absent, site, FUN = sum)
    share <- share * ifelse(present > 0, due / present, 1)
  }
  list(
    data = data[!is_absent, , drop = FALSE], site = site[!is_absent], share = share[!is_absent],
    in_scope = in_scope[!is_absent]
  )
}

# A size or a weight for each row: finite and not negative where it `is_needed`, and 0 elsewhere.
row_amounts <- function(formula, frame, arg, is_needed) {
  if (!is_one_sided(formula)) {
    abort("{.arg {arg}} must be a one-sided formula, not {describe(formula)}.", "Name a column.")
  }
  values <- select_one(formula, frame, arg)
  amounts <- as_numbers(values) %||% abort("{.arg {arg}} must be numeric, not {describe(values)}.")
  amounts[!is_needed] <- 0
  is_wrong <- !is.finite(amounts) | amounts < 0
  if (any(is_wrong)) {
    abort(
      "{.arg {arg}} is missing, infinite or negative for
       {listing('unit', unique(unit_column(frame$data, 'data')[is_wrong]))}.",
      "Give each measured row a value of 0 or more."
    )
  }
  amounts
}

as_table_frame <- function(data) {
  list(kind = "table", data = data)
}

# The rows that count, with the frame's `columns` added where the form does not have them.
with_frame_columns <- function(sample, frame, columns) {
  known <- names(frame$data)
  columns <- setdiff(intersect(columns, known), names(sample$data))
  data <- sample$data
  data[columns] <- frame$data[sample$visited[sample$site], columns, drop = FALSE]
  as_table_frame(data)
}

# Sums a row's values to its site. Sites without rows get 0.
site_totals <- function(sample, values) {
  totals <- matrix(0, length(sample$sites), NCOL(values))
  totals[unique(sample$site), ] <- rowsum(values, sample$site, reorder = FALSE)
  totals
}

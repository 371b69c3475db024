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
#' A unit stands in for another in proportion to their sizes. The size is the frame's `measure` if
#' it has one that varies, and otherwise what the probabilities are in proportion to. Given as a
#' vector, a probability of 1 hides that. The size is then extrapolated from like units if the
#' auxiliary variables tell it to 15%, and otherwise the loss of that unit gives a warning.
#'
#' The most similar measured reserve stands in for its site. The site is known to be in scope, so a
#' reserve that is not is passed over. Under unequal probabilities large sites have smaller
#' reserves, which is a bias unless the variable is in proportion to the size. The standard error
#' includes an estimate of it, and `assist` with the right variables removes it.
#'
#' Without such a reserve, the three respondents of its stratum that are nearest in the auxiliary
#' variables and in size stand in. The strata that lost sites are then calibrated to the auxiliary
#' totals that they had, as far as that leaves each respondent a quarter of its weight. So a stratum
#' keeps its weight while it has one respondent. A unit with probability 1 takes weight only from
#' its like, or when no other is left. The standard error includes the adjustment.
#'
#' A stratum with no respondent gets a warning. Like sites of other strata stand in for it, but only
#' those that agree with it in the variables of `by` that are known without a visit. If there are
#' none, it is in no domain.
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
#' From a design with `panels`, give any whole panels, or mark all the rows of the others `unused`.
#' The unvisited sites of a panel that was begun are `nonresponse`. Where panels are uneven, the
#' weights are those given each stratum's number of sites, so that its known size comes back. A
#' certain unit that was measured in several panels counts by its mean.
#'
#' [estimate_population()] and [as_svydesign()] pool the panels in `data`, and so estimate their
#' average. If a variable of `by` in the form has one value in each panel, as the year of the visit
#' may, each value gets the weights of its own panels. A `subset()` in the survey package does not:
#' give it only those rows.
#' @name field_results
#' @examples
#' design <- dbd(quakes, n = 40, vars = ~ lat + long + mag, control = dbd_control(effort = 0.1))
#' form <- draw_sample(design)
#' form$.status <- rep(c("measured", "nonresponse", "out_of_scope"), c(32, 5, 3))
#' estimate_population(design, form, ~stations)
NULL

# The one place that decides which rows of a form count. It returns plain data:
#
# * `sites`: for each drawn site, its `row` of the frame, the row of the unit that was `visited`,
#   its `stratum`, `panel` and `status`, and a `form_row` that speaks for it. with_sizes() adds
#   more.
# * `rows`: for each row that counts, in order of `site`, its `panel`, `status` and weight
#   `within` the site, and its own `measure`. `data` has their columns.
# * The whole `form`, the `terms` of `y`, and `by`.
field_sample <- function(design, data, y = NULL, within = NULL, measure = NULL, by = NULL,
                         per = NULL, pools = TRUE) {
  data <- with_asked_names(check_field_data(data), list(y, within, measure, by, per))
  data <- without_unused_panels(data)
  units <- field_units(design, data, allows_repeats = !is.null(within))
  of_row <- attr(units, "of_row")
  if (is_nested(design)) {
    units <- with_checked_panels(design, units)
  } else {
    check_field_panels(design, units, pools)
  }
  warn_if_reweighted(data, design$prob[units$site[of_row]])
  terms <- if (!is.null(y)) select_terms(y, as_table_frame(data), "y")
  asked <- term_columns(terms)
  settled <- settle_statuses(data, units, design$frame, asked)

  chosen <- settled$chosen
  row <- units$site[chosen]
  site <- match(of_row, chosen)
  measured_first <- order(!settled$row_status %in% "measured")
  sites <- list(
    row = row, visited = units$row[chosen], stratum = stratum_of(design, row),
    panel = units$panel[chosen], status = settled$status,
    form_row = measured_first[match(seq_along(row), site[measured_first])]
  )
  sample <- c(
    list(sites = sites, form = data, terms = terms, by = by),
    counted_rows(data, site, attr(units, "row_panel"), settled$row_status, sites, within)
  )
  with_sizes(without_empty_sites(sample), design, measure)
}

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
    inform_plainly("The ", panels, " panels are pooled.")
  }
}

# Without `.panel`, the rows must be the whole sample, which is then one panel of all.
with_checked_panels <- function(design, units) {
  sites <- unique(units[c("site", "panel")])
  is_whole <- length(unique(sites$panel[sites$panel > 0])) == 1 &&
    sum(sites$panel > 0) > ceiling(sum(random_sizes(design)) / panel_total(design))
  if (is_whole) {
    check_is_sample(design, sites$site)
    units$panel[units$panel > 0] <- whole_sample
  } else {
    check_whole_panels(design, sites$site, sites$panel)
  }
  units
}

whole_sample <- -1L

# A form may come back with panels that were never begun.
without_unused_panels <- function(data) {
  status <- if (is.atomic(data[[".panel"]]) && NCOL(data[[".panel"]]) == 1) {
    if (!is.null(data[[".panel"]])) status_column(data)
  }
  is_idle <- !data[[".panel"]] %in% c(NA, data[[".panel"]][!status %in% "unused"])
  if (is.null(status) || !any(is_idle) || all(is_idle)) {
    return(data)
  }
  idle <- sorted_distinct(data$.panel[is_idle])
  inform(
    "{cli::qty(length(idle))}Panel{?s} {enumerate(idle)} {cli::qty(length(idle))}{?is/are} unused."
  )
  data[!is_idle, , drop = FALSE]
}

panel_count <- function(sites, design) {
  panels <- unique(sites$panel[sites$status != "unused" & sites$panel != 0])
  if (whole_sample %in% panels) panel_total(design) else length(panels)
}

# The sample of some `panels` alone, or of all for NULL.
with_panels <- function(sample, panels) {
  if (is.null(panels)) {
    return(sample)
  }
  sample$sites$status[!sample$sites$panel %in% c(0, panels)] <- "unused"
  is_elsewhere <- sample$sites$panel[sample$rows$site] == 0 & !sample$rows$panel %in% panels
  sample$rows$status[is_elsewhere] <- "unused"
  has_rows <- sample$rows$site[!is_elsewhere]
  without_empty_sites(sample, lost = setdiff(sample$rows$site[is_elsewhere], has_rows))
}

# A certain unit that was visited with several panels counts by the mean of those visits.
visit_shares <- function(sample) {
  rows <- sample$rows
  is_made <- rows$status %in% c("measured", "out_of_scope")
  is_first <- is_made & !duplicated(crossed_codes(list(rows$site, rows$panel, is_made)))
  1 / pmax(tabulate(rows$site[is_first], length(sample$sites$row)), 1)[rows$site]
}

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

as_table_frame <- function(data) {
  list(kind = "table", data = data)
}

table_rows <- function(data, rows) {
  if (identical(rows, seq_len(nrow(data)))) data else data[rows, , drop = FALSE]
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

#' Field results: which rows count, and with what weight
#'
#' Every estimator, and [as_svydesign()], reads a returned sample by the rules here. It needs the
#' column `.unit`, a row for every site, and `.replaces`, `.panel` and `.rank` if the sample had
#' them. The weights come from the design: edited values in `.weight` or `.prob` get a warning.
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
#' | `unknown` | May be part of it or not: nobody learned which. |
#' | `unused` | Is a reserve that was not needed, or a site that was not yet due. |
#' | Blank | Counts if it has results. |
#'
#' A site that is out of scope adds 0 to totals, is left out of means, and is never replaced:
#' replacing it would overstate every total. The weight of one whose scope is unknown goes to
#' similar sites whose scope is known, in scope or not, before the adjustment for nonresponse.
#'
#' `y = ~ .status` in [estimate_population()] gives the extent of the population by status, with the
#' design weights. A site that a reserve replaced counts as `nonresponse` there.
#'
#' Without a status, a reserve replaces a site whose row is absent or has no results. Blank text is
#' no result. If the columns disagree on which of the two was measured, or unvisited rows seem to
#' hold a default such as 0, you are asked for `.status`.
#'
#' @section Nonresponse:
#' There are two remedies: substitution by a reserve, and an adjustment of the weights. Either
#' removes only the bias that the auxiliary variables explain. Steep, flooded or refusing sites
#' often differ in other ways, so report how many there were. [site_weights()] shows what was done,
#' and `vignette("methods")` has the formulas.
#'
#' Both remedies assume that a unit's total is in proportion to its size. The size is the frame's
#' `measure` if it has one that varies, and otherwise what the probabilities are in proportion to.
#' If the probabilities were given as a vector, a 1 does not show the size behind it. That size is
#' then extrapolated from similar units, if the auxiliary variables predict it to within 15%. The
#' loss of a certainty unit always gives a warning.
#'
#' **Substitution.** The most similar measured reserve takes its site's place, with its value
#' multiplied by the site's size over its own. The site is known to be in scope, so a reserve that
#' is not is passed over. Under unequal probabilities the reserves of large sites are smaller than
#' they are, which is a bias unless the variable is in proportion to the size. The standard error
#' includes an estimate of that bias, and `assist` with the right variables removes it.
#'
#' **Weighting.** Without such a reserve, the site's weight goes to three donors: the respondents of
#' its stratum that are nearest in the auxiliary variables and in size, and any that tie with them.
#' The strata that lost sites are then calibrated to the auxiliary totals of their drawn samples, as
#' far as that leaves each respondent a quarter of its weight. A stratum thus keeps its weight while
#' it has one respondent. A certainty unit is a donor only for another such unit, or when no other
#' respondent is left. The standard error includes the adjustment.
#'
#' A stratum with no respondent gets a warning. Its donors are then similar sites of other strata
#' that agree with it in those variables of `by` that are known without a visit. If there are none,
#' it is in no domain.
#'
#' @section Several rows in a unit:
#' `within` gives each row's weight in its unit: 5 for a household if one in five of a village's was
#' sampled, or 1/4 for each of four subplots whose mean is the unit's value. Each row has a status,
#' and those that did not respond pass their weight to the unit's measured rows. If that moves
#' weight between domains, you get a warning. The variance from sampling within units is included,
#' except in units with a single row when the sampling fraction is large. Visits in different years
#' are not rows of one unit: see [estimate_change()].
#'
#' @section Ordered samples:
#' From `draw_sample(ordered = TRUE)`, give each stratum's sites up to any `.rank`, or mark the
#' later ones `unused`. With \eqn{j} of its \eqn{m} random sites, each weight is multiplied by
#' \eqn{m / j}. Sites that are out of scope or did not respond count in \eqn{j}, so keep their rows.
#' Going on until a set number are in scope overstates a total by a share of about \eqn{q / j},
#' where \eqn{q} is the ratio of the sites out of scope to those in scope.
#'
#' @section Panels:
#' From a design with `panels`, give any whole panels, or mark all the rows of the others `unused`.
#' The unvisited sites of a panel that was begun are `nonresponse`. Where panels are uneven, the
#' weights are conditional on each stratum's number of sites, so that they sum to its known size. A
#' certainty unit that was measured in several panels counts by its mean.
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

# The one place that decides which rows of a form count. A field `sample` has:
#
# * `sites`: for each drawn site, its `row` of the frame, the row of the unit that was `visited`,
#   its `stratum`, `panel` and `status`, and a `form_row` that speaks for it. with_sizes() and
#   with_gaps() explain its other columns.
# * `rows`: for each row that counts, in order of `site`, its `form_row`, `panel`, `status` and
#   weight `within` the site, and its own `measure`. `data` has their columns.
# * `absent`: the `form_row` and `site` of each row that did not respond in a site that did.
# * The whole `form`, less any unused panels. `form_rows` has, for each row of that, its `given` row
#   of the user's data, its `site` (NA if it speaks for none) and its `status`.
# * The `terms` of `y`, `by`, and whether it `has_within`.
# * Where `y` is the status, every site counts as measured, and `outcomes` has the real statuses.
field_sample <- function(design, data, y = NULL, within = NULL, measure = NULL, by = NULL,
                         per = NULL, pools = TRUE) {
  data <- with_asked_names(check_field_data(data), list(y, within, measure, by, per))
  data <- with_frame_types(data, design$frame)
  is_ranked <- has_ranks(data, design) && !".panel" %in% names(data)
  given <- if (is_ranked) rows_reached(data) else rows_in_used_panels(data)
  data <- table_rows(data, given)
  units <- field_units(design, data, allows_repeats = !is.null(within))
  of_row <- units$of_row
  if (is_nested(design)) {
    units <- with_checked_panels(design, units)
  } else if (is_ranked && length(unique(units$site)) < sum(part_sizes(design))) {
    check_beginning(design, units, data[[".rank"]])
  } else {
    check_field_panels(design, units, pools)
  }
  warn_if_reweighted(data, design$prob[units$site[of_row]])
  terms <- if (!is.null(y)) select_terms(y, as_table_frame(data), "y")
  asked <- term_columns(terms)
  if (is_ranked) check_last_ranks(data, units, design, asked)
  settled <- settle_statuses(data, units, design$frame, asked)
  if (".status" %in% asked) {
    settled <- counting_statuses(settled, units, terms)
    data$.status <- settled$values
  }

  chosen <- settled$chosen
  row <- units$site[chosen]
  site <- match(of_row, chosen)
  measured_first <- order(!settled$row_status %in% "measured")
  sites <- list(
    row = row, visited = units$row[chosen], stratum = stratum_of(design, row),
    panel = units$panel[chosen], status = settled$status,
    form_row = measured_first[match(seq_along(row), site[measured_first])],
    has_gap = logical(length(row)), in_domain = rep(TRUE, length(row))
  )
  form_rows <- list(given = given, site = site, status = settled$row_status)
  sample <- c(
    list(sites = sites, form = data, form_rows = form_rows, terms = terms, by = by),
    list(has_within = !is.null(within), outcomes = settled$outcome),
    counted_rows(data, site, units$row_panel, settled$row_status, sites, within)
  )
  with_sizes(without_empty_sites(sample, sample$absent$site), design, measure)
}

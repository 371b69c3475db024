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
    is_drawn <- !anyDuplicated(unique(new_table(units[c("site", "panel")]))$site) &&
      panels * max(design$prob) < 1 + rounding_slack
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
  sites <- unique(new_table(units[c("site", "panel")]))
  is_whole <- length(unique(sites$panel[sites$panel > 0])) == 1 &&
    sum(sites$panel > 0) > panel_size_range(design)[2]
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
rows_in_used_panels <- function(data) {
  status <- if (is.atomic(data[[".panel"]]) && NCOL(data[[".panel"]]) == 1) {
    if (!is.null(data[[".panel"]])) status_column(data)
  }
  is_idle <- !data[[".panel"]] %in% c(NA, data[[".panel"]][!status %in% "unused"])
  if (is.null(status) || !any(is_idle) || all(is_idle)) {
    return(seq_len(nrow(data)))
  }
  idle <- sorted_distinct(data$.panel[is_idle])
  inform(
    "{cli::qty(length(idle))}Panel{?s} {enumerate(idle)} {cli::qty(length(idle))}{?is/are} unused."
  )
  which(!is_idle)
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

# A certainty unit that was visited with several panels counts by the mean of those visits.
visit_shares <- function(sample) {
  rows <- sample$rows
  is_made <- rows$status %in% c("measured", "out_of_scope")
  is_first <- is_made & !duplicated(crossed_codes(list(rows$site, rows$panel, is_made)))
  1 / pmax(tabulate(rows$site[is_first], length(sample$sites$row)), 1)[rows$site]
}

# The `rows` of the real sample in the earlier frame, and the `panel` of each: 0 for a certainty
# unit, or without panels.
real_sample <- function(design, sites) {
  table <- if (is.data.frame(sites) || inherits(sites, "SpatVector")) check_field_data(sites)
  if (!is.null(table) && !".unit" %in% names(table)) drawn_units(table, "sites")
  units <- if (is.null(table)) sites else site_units(table, "sites")
  rows <- rows_of(design$frame, units, if (is.null(table)) "sites" else "sites$.unit")
  panel <- integer(length(rows))
  if (design$method == "earlier") {
    check_foreign_sample(design, unique(rows))
  } else {
    check_own_sample(design, unique(rows), table)
    if (is_nested(design)) panel <- real_panels(design, rows, table)
  }
  list(rows = unique(rows), panel = panel[!duplicated(rows)])
}

check_own_sample <- function(design, rows, table) {
  size <- sum(part_sizes(design))
  if (length(rows) < size && any(c(".panel", ".rank") %in% names(table))) {
    abort(
      "{.arg sites} has {length(rows)} of the {big(size)} sites that were drawn.",
      "Give the whole drawn sample, with the panels or ranks that were not visited."
    )
  }
  if (length(rows) > size && !is_nested(design) && ".panel" %in% names(table)) {
    abort(
      "{.arg sites} holds several separate panels, and each is a sample of its own.",
      "Update one at a time, as in {.code sites[sites$.panel == 1, ]}."
    )
  }
  check_is_sample(design, rows, "sites")
  if (".rank" %in% names(table) && length(rows_reached(table)) < nrow(table)) {
    inform(
      "The sites that the crew did not reach count as earlier sites too.",
      "An update follows the whole drawn sample, and an ordered draw from it has new ranks."
    )
  }
}

real_panels <- function(design, rows, table) {
  is_random <- design$prob[rows] < 1
  panel <- suppressWarnings(as.double(as.character(read_column(table[[".panel"]] %||% NA))))
  panel <- rep_len(panel, length(rows))
  is_first <- !duplicated(rows)
  is_whole <- all(panel[is_random] %in% seq_len(panel_total(design))) &&
    is_constant_within(panel[is_random], rows[is_random]) &&
    tryCatch(
      is.null(check_whole_panels(design, rows[is_first], panel[is_first])),
      dbdtc_error = function(cause) FALSE
    )
  if (!isTRUE(is_whole)) {
    abort(
      "The design has panels, and {.arg sites} does not have them in {.var .panel}.",
      "Restore that column from the drawn sample, so that a kept site can stay in its panel."
    )
  }
  as.integer(ifelse(is_random, panel, 0))
}

# Matches data from the field with the sample that was drawn.

# For each unit in `data`: the frame's `row`, the `site` that it is or may stand for, its
# `panel`, and whether it `is_reserve`. Each site comes with its reserves, the most similar first.
# For each row of `data`, `of_row` is the unit that it belongs to, and `row_panel` its own panel,
# which matters for a unit that is in all (panel 0).
field_units <- function(design, data, allows_repeats) {
  frame <- design$frame
  units <- unit_column(data, "data")
  if (anyNA(units)) {
    abort(
      "Column {.var .unit} is missing in {listing('row', which(is.na(units)))} of {.arg data}.",
      "Remove empty rows, and restore the other unit numbers from the drawn sample."
    )
  }
  row <- rows_of(frame, units, "data$.unit")
  replaces <- replaces_column(data)
  is_reserve <- !is.na(replaces)
  site <- row
  if (any(is_reserve)) {
    site[is_reserve] <- rows_of(frame, replaces[is_reserve], "data$.replaces")
    check_reserve_rows(design, row[is_reserve], site[is_reserve], site)
  }
  # A certainty unit is in every nested panel, and may have rows in each.
  is_shared <- is_nested(design) & design$prob[site] == 1
  row_panel <- panel_column(data, is_shared)
  panel <- row_panel * !is_shared
  first <- match(row, row)
  is_repeat <- (duplicated(crossed_codes(list(row, row_panel))) & !allows_repeats) |
    site != site[first] | panel != panel[first]
  if (any(is_repeat)) {
    abort(
      "{.arg data} has {listing('unit', unique(units[is_repeat]))} more than once.",
      "Give one row for each sampled unit. If the rows are repeated visits, as in several years,
       give each its own {.arg time} in {.fn estimate_change}. Only if they are parts of
       the unit at one time, such as households or subplots, use {.arg within}."
    )
  }
  gap <- squared_gaps(design$auxiliary, row, site)
  ranked <- order(site, is_reserve, gap, row)
  ranked <- ranked[!duplicated(row[ranked])]
  columns <- list(row = row, site = site, panel = panel, is_reserve = is_reserve)
  c(lapply(columns, `[`, ranked), list(of_row = match(row, row[ranked]), row_panel = row_panel))
}

# Panels numbered from 1.
panel_column <- function(data, may_be_blank) {
  panel <- read_column(data[[".panel"]])
  if (is.null(panel) || all(is.na(panel))) {
    return(rep(1L, nrow(data)))
  }
  if (is.atomic(panel)) panel[is.na(panel) & may_be_blank] <- panel[!is.na(panel)][1]
  if (anyNA(panel) || !is.atomic(panel)) {
    abort(
      "Column {.var .panel} is missing in {listing('row', which(is.na(panel)))} of {.arg data}.",
      "Restore it from the drawn sample."
    )
  }
  match(panel, sorted_distinct(panel))
}

# The weights come from the design. A file may round them, which is no edit.
warn_if_reweighted <- function(data, prob) {
  expected <- list(.prob = prob, .weight = 1 / prob)
  for (name in intersect(names(expected), names(data))) {
    given <- as_numbers(data[[name]])
    if (is.null(given)) {
      text <- plain_text(as.character(read_column(data[[name]])))
      given <- suppressWarnings(as.double(chartr(",", ".", text)))[seq_along(prob)]
      given[is.na(given) & !text[seq_along(prob)] %in% c(NA, "NA")] <- Inf
    }
    edited <- which(!is_rounding_of(given, expected[[name]]))
    if (length(edited) > 0) {
      warn(
        "Column {.var {name}} differs from the design in {listing('row', edited)}, and is not read:
         the weights come from the design.",
        "To adjust for nonresponse, use {.var .status}. For known totals, use {.arg assist} in
         {.fn estimate_population}."
      )
    }
  }
}

is_rounding_of <- function(given, truth) {
  # More decimals than these are within a file's rounding. A tie may have gone either way.
  most_decimals <- 9
  half_step <- 0.51
  is_same <- abs(given - truth) <= file_rounding * truth
  for (digits in if (!all(is_same, na.rm = TRUE)) 0:most_decimals) {
    is_near <- abs(given - truth) <= half_step * 10^-digits
    is_same <- is_same | (is_near & abs(given - round(given, digits)) < relative_rounding)
  }
  is_same
}

check_reserve_rows <- function(design, reserves, their_sites, all_sites) {
  is_wrong <- reserves %in% all_sites
  if (!is.null(design$strata)) {
    is_wrong <- is_wrong | design$strata[reserves] != design$strata[their_sites]
  }
  if (any(is_wrong)) {
    abort(
      "{.var .replaces} is wrong for
       {listing('unit', units_of(design$frame, reserves[is_wrong]))}.",
      "A reserve is an unselected unit of the same stratum as its site."
    )
  }
}

# A crew may retype a header in capitals. Returns `data` with the names that `selections` use.
with_asked_names <- function(data, selections) {
  asked <- unlist(lapply(selections, function(one) {
    if (is_one_sided(one)) one <- formula_columns(one[[2]], environment(one))
    if (is.character(one)) one
  }))
  for (name in setdiff(asked, c(names(data), NA))) {
    known <- ascii_lower(as_utf8(names(data)))
    position <- which(known == ascii_lower(name) & !names(data) %in% asked)
    if (length(position) == 1) {
      inform("Column {.var {names(data)[position]}} is read as {.var {name}}.")
      names(data)[position] <- name
    }
  }
  data
}

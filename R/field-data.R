# Matches data from the field with the sample that was drawn.

unit_column <- function(data, arg) {
  if (!".unit" %in% names(data)) {
    abort(
      "{.arg {arg}} has no column {.var .unit}.",
      if (any(grepl(".unit", names(data), fixed = TRUE, useBytes = TRUE))) {
        "A column name contains it, so the file was misread: check its separator (see
         {.fn read.csv2}) and its {.arg fileEncoding}."
      } else {
        "Keep that column of the drawn sample under that exact name: it says which unit each row is.
         In a file, the names must be on the first line."
      }
    )
  }
  if (sum(names(data) == ".unit") > 1) {
    abort("{.arg {arg}} has more than one column {.var .unit}.", "Keep one of them.")
  }
  unit_numbers(data[[".unit"]], ".unit")
}

replaces_column <- function(data) {
  values <- data[[".replaces"]]
  if (is.null(values)) rep(NA_real_, nrow(data)) else unit_numbers(values, ".replaces")
}

# Files may bring unit numbers back as text, and a column of NA as logical.
unit_numbers <- function(values, label) {
  if (!is.character(values) && !is.factor(values) && !is.logical(values)) {
    return(as_numbers(values) %||% abort("Column {.var {label}} must hold unit numbers."))
  }
  text <- plain_text(as.character(values))
  text[text %in% c("", "NA")] <- NA
  unreadable <- which(!is.na(text) & !grepl("^[0-9]+$", text))
  if (length(unreadable) > 0) {
    abort(
      "Column {.var {label}} must hold unit numbers, but has
       {enumerate(quoted(text[unreadable]), 3)} ({listing('row', unreadable)}).",
      "Restore it from the drawn sample. If that was an {.cls sf} object, drop its geometry before
       {.fn write.csv}, which shifts the columns."
    )
  }
  as.double(text)
}

# For each site of the sample, in the frame's order: its row of the frame (`sites`), and the row of
# `data` that stands for it (`used`). `measured` tells which rows of `data` have results.
match_sample <- function(design, data, measured) {
  frame <- design$frame
  units <- unit_column(data, "data")
  if (anyNA(units)) {
    abort(
      "Column {.var .unit} is missing in {listing('row', which(is.na(units)))} of {.arg data}.",
      "Remove empty rows, and restore the other unit numbers from the drawn sample."
    )
  }
  check_one_panel(data)
  rows <- rows_of(frame, units, "data$.unit")
  if (anyDuplicated(rows)) {
    abort(
      "{.arg data} has {listing('unit', unique(units[duplicated(rows)]))} more than once.",
      "Give one row for each sampled unit, and combine repeated measurements first."
    )
  }
  replaces <- replaces_column(data)
  is_reserve <- !is.na(replaces)
  site_of <- rows
  if (any(is_reserve)) {
    site_of[is_reserve] <- rows_of(frame, replaces[is_reserve], "data$.replaces")
    check_reserve_rows(design, rows[is_reserve], site_of[is_reserve], site_of)
  }
  sites <- sort(unique(site_of))
  check_is_sample(design, sites)

  # A site's own results come first, then those of its most similar reserve.
  matrix <- design$auxiliary$matrix
  gap <- rowSums((matrix[rows, , drop = FALSE] - matrix[site_of, , drop = FALSE])^2)
  ranked <- order(site_of, !measured, is_reserve, gap, rows)
  used <- ranked[!duplicated(site_of[ranked])]
  report_reserves(sum(is_reserve[used]), sum(measured[-used]))
  list(sites = sites, used = used)
}

check_one_panel <- function(data) {
  panels <- unique(data[[".panel"]])
  if (length(panels) > 1) {
    abort(
      "{.arg data} holds {length(panels)} panels, and each is a sample of its own.",
      "Estimate from one at a time, as in {.code data[data$.panel == 1, ]}."
    )
  }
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

report_reserves <- function(standing_in, spare) {
  if (standing_in > 0) {
    inform(
      "{standing_in} reserve{?s} stand{?s/} in for {?its site/their sites}.",
      "That risks bias: see {.help dbdtc::estimate_total}."
    )
  }
  if (spare > 0) {
    inform("{spare} measured reserve{?s} {?is/are} not used: each site counts once.")
  }
}

check_is_sample <- function(design, sites) {
  is_site <- logical(length(design$prob))
  is_site[sites] <- TRUE
  closest <- unlist(lapply(design$parts, function(part) {
    samples <- part$samples
    samples[, which.max(.colSums(is_site[samples], nrow(samples), ncol(samples)))]
  }), use.names = FALSE)
  missing <- units_of(design$frame, sort(setdiff(closest, sites)))
  foreign <- units_of(design$frame, setdiff(sites, closest))
  if (length(missing) + length(foreign) == 0) {
    return(invisible())
  }
  abort(
    c(
      "{.arg data} is not a sample of the design. Compared with the closest one:",
      x = if (length(missing) > 0) "Missing: {listing('unit', missing)}.",
      x = if (length(foreign) > 0) "Foreign: {listing('unit', foreign)}."
    ),
    "Use the design that the sample was drawn from, and a row for every site. A reserve needs the
     unit number of its site in {.var .replaces}."
  )
}

check_field_data <- function(data) {
  if (!is.data.frame(data)) {
    abort(
      "{.arg data} must be a data frame, not {describe(data)}.",
      "Give the drawn sample with its measurements."
    )
  }
  columns <- as.list(data)[seq_along(data)]
  new_table(columns[!vapply(columns, inherits, TRUE, "sfc")], nrow(data))
}

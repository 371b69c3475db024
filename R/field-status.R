# What happened at each unit in the field.

statuses <- c("measured", "out_of_scope", "nonresponse", "unused")

# One of `statuses` for each row, or NA where it is blank. NULL without the column.
status_column <- function(data) {
  position <- which(ascii_lower(as_utf8(names(data))) == ".status")
  if (length(position) == 0) {
    return(NULL)
  }
  if (length(position) > 1) {
    abort("{.arg data} has more than one column {.var .status}.", "Keep one of them.")
  }
  given <- read_text(as.character(resolve_labels(read_column(data[[position]]), ".status")))
  bare <- function(text) gsub("[\\h\\v_-]", "", ascii_lower(text), perl = TRUE)
  status <- statuses[match(bare(given), bare(statuses))]
  unknown <- which(is.na(status) & !is.na(given))
  if (length(unknown) > 0) {
    abort(
      "Column {.var .status} has the unknown {enumerate(quoted(unique(given[unknown])), 3)}
       ({listing('row', unknown)}).",
      "Use {toString(quoted(statuses))}, or leave it blank."
    )
  }
  status
}

# The status of each of `units` from those of its rows: NA if only its values can tell.
unit_status <- function(row_status, units) {
  precedence <- c("measured", NA, "nonresponse", "out_of_scope", "unused")
  ranked <- order(attr(units, "of_row"), match(row_status, precedence))
  row_status[ranked[!duplicated(attr(units, "of_row")[ranked])]]
}

# For each site, the one of `units` that speaks for it, and with what `status`. A site that did not
# respond is in scope, so only a measured reserve can stand in for it. A site of which nothing is
# known keeps its row, whose missing values are then reported.
settle_sites <- function(units, status, frame) {
  is_idle <- !units$is_reserve & status %in% "unused"
  if (any(is_idle)) {
    abort(
      "{.var .status} is \"unused\" for {listing('unit', units_of(frame, units$row[is_idle]))}, but
       only a reserve can be unused.",
      "Mark a site that was not visited \"nonresponse\", and leave out a panel that is still to
       come."
    )
  }
  rank <- rep(4, nrow(units))
  rank[!units$is_reserve & is.na(status)] <- 2
  rank[status %in% "nonresponse"] <- 3
  rank[status %in% "measured" | (!units$is_reserve & status %in% "out_of_scope")] <- 1
  ranked <- order(units$site, rank)
  chosen <- ranked[!duplicated(units$site[ranked])]
  is_lost <- rank[chosen] == 4 & !is.na(status[chosen])
  if (any(is_lost)) {
    abort(
      "{.arg data} has no row for {listing('unit', units_of(frame, units$site[chosen][is_lost]))},
       and no measured reserve.",
      "Keep a row for every site, with its {.var .status}."
    )
  }
  list(chosen = chosen, status = replace(status[chosen], is.na(status[chosen]), "measured"))
}

report_statuses <- function(status, standing_in, spare, is_stated) {
  if (is_stated) {
    counts <- table(factor(status, statuses))
    adjusted <- counts[["nonresponse"]]
    inform(paste0(
      "Of {length(status)} site{?s}: {counts[['measured']] - standing_in} measured, ",
      "{counts[['out_of_scope']]} out of scope, {adjusted + standing_in} nonresponse",
      if (adjusted > 0) " (the weights are adjusted for {adjusted})", "."
    ))
  }
  if (standing_in > 0) {
    inform(
      "{standing_in} reserve{?s} stand{?s/} in for {?its site/their sites}.",
      "That risks bias: see {.help dbdtc::field_results}."
    )
  }
  if (spare > 0) {
    inform("{spare} measured reserve{?s} {?is/are} not used: each site counts once.")
  }
}

# Results on a row that its status rules out may be a slip in either.
report_overruled <- function(results, row_status) {
  has_result <- lapply(Filter(is.atomic, results), function(values) {
    rowSums(as.matrix(unclass(read_column(values))) != 0, na.rm = TRUE) > 0
  })
  overruled <- which(Reduce(`|`, has_result, FALSE) & row_status %in% statuses[-1])
  if (length(overruled) > 0) {
    inform(
      "The values in {listing('row', overruled)} are not used: {.var .status} says that
       {cli::qty(length(overruled))}{?it was/they were} not measured."
    )
  }
}

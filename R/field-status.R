# What happened at each unit in the field.

# The units that are `chosen` to speak for the sites, their `status`, and each row's `row_status`.
# `asked` names the columns that are to be estimated, if any.
settle_statuses <- function(data, units, frame, asked) {
  stated <- status_column(data)
  row_status <- stated %||% rep(NA_character_, nrow(data))
  is_blank <- is.na(row_status)
  if (any(is_blank)) {
    # Where each site has one row, that row speaks for it whatever it holds.
    has_results <- !anyDuplicated(units$site[units$of_row]) && !any(units$is_reserve)
    if (!has_results) {
      open <- is.na(unit_status(row_status, units))
      has_results <- rows_with_results(data, frame, units, open, asked)
    }
    row_status[is_blank & has_results] <- "measured"
  }
  status <- unit_status(row_status, units)
  settled <- settle_sites(units, status, frame)
  chosen <- settled$chosen
  if (".status" %in% asked) {
    return(c(settled, list(row_status = row_status)))
  }
  if (!is.null(stated)) {
    report_overruled(data[setdiff(intersect(asked, names(data)), names(frame$data))], row_status)
  }
  report_statuses(
    settled$status, sum(units$is_reserve[chosen] & settled$status == "measured"),
    sum(status[-chosen] %in% "measured"), !is.null(stated)
  )
  c(settled, list(row_status = row_status))
}

# One of `statuses` for each row, or NA where it is blank. NULL without the column.
status_column <- function(data) {
  position <- grep("^[.]status$", names(data), ignore.case = TRUE, useBytes = TRUE)
  if (length(position) == 0) {
    return(NULL)
  }
  if (length(position) > 1) {
    abort("{.arg data} has more than one column {.var .status}.", "Keep one of them.")
  }
  given <- status_text(data[[position]])
  spelt <- unique(given)
  bare <- function(text) gsub("[\\h\\v_-]", "", ascii_lower(text), perl = TRUE)
  status <- statuses[match(bare(spelt), bare(statuses))][match(given, spelt)]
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
  precedence <- c("measured", NA, "nonresponse", "out_of_scope", "unknown", "unused")
  ranked <- order(units$of_row, match(row_status, precedence))
  row_status[ranked[!duplicated(units$of_row[ranked])]]
}

# For each site, the one of `units` that speaks for it, and with what `status`. A site that did not
# respond is in scope, so only a measured reserve can replace it. One whose scope is unknown is not
# replaced. A site without a status or results keeps its row, whose missing values are then
# reported.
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
  claim <- rep("none", length(units$site))
  claim[!units$is_reserve & is.na(status)] <- "blank"
  claim[status %in% "nonresponse"] <- "nonresponse"
  is_final <- !units$is_reserve & status %in% c("out_of_scope", "unknown")
  claim[status %in% "measured" | is_final] <- "result"
  ranked <- order(units$site, match(claim, c("result", "blank", "nonresponse", "none")))
  chosen <- ranked[!duplicated(units$site[ranked])]
  is_lost <- claim[chosen] == "none" & !is.na(status[chosen])
  if (any(is_lost)) {
    abort(
      "{.arg data} has no row for {listing('unit', units_of(frame, units$site[chosen][is_lost]))},
       and no measured reserve.",
      "Keep a row for every site, with its {.var .status}."
    )
  }
  list(chosen = chosen, status = replace(status[chosen], is.na(status[chosen]), "measured"))
}

report_statuses <- function(status, replacing, spare, is_stated) {
  if (is_stated) {
    adjusted <- sum(status == "nonresponse")
    inform_plainly(
      "Of ", length(status), if (length(status) == 1) " site: " else " sites: ",
      sum(status == "measured") - replacing, " measured, ", sum(status == "out_of_scope"),
      " out of scope, ", adjusted + replacing, " nonresponse",
      if (adjusted > 0) paste0(" (the weights are adjusted for ", adjusted, ")"),
      if (any(status == "unknown")) paste0(", ", sum(status == "unknown"), " of unknown scope"), "."
    )
  }
  if (replacing > 0) {
    inform_plainly(
      replacing, " reserve",
      if (replacing == 1) " replaces its site" else "s replace their sites",
      ". That risks bias: see ?field_results."
    )
  }
  if (spare > 0) {
    inform(
      "{spare} measured reserve{?s} {?is/are} not used: each site counts once.",
      if (any(status == "unknown")) {
        "A reserve can replace only a site that is known to be in scope: a \"nonresponse\"."
      }
    )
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

# The `settled` sites for an estimate of the statuses themselves. Each site counts, by its own rows
# where the form has them, and its status is its value. The result has the new column as `values`.
counting_statuses <- function(settled, units, terms) {
  lacking <- names(terms)[!vapply(terms, function(term) ".status" %in% all.vars(term), TRUE)]
  if (length(lacking) > 0) {
    abort(
      "{.var .status} is estimated with the design weights, and {.var {lacking}} with weights that
       are adjusted for it.",
      "Estimate them in separate calls."
    )
  }
  outcome <- replace(settled$status, units$is_reserve[settled$chosen], "nonresponse")
  chosen <- match(units$site[settled$chosen], units$site)
  site <- match(units$of_row, chosen)
  status <- settled$row_status
  is_inherited <- !is.na(site) & (is.na(status) | (chosen != settled$chosen)[site] |
    units$is_reserve[units$of_row])
  status[is_inherited] <- outcome[site[is_inherited]]
  is_counted <- !is.na(site) & !status %in% "unused"
  list(
    chosen = chosen, status = rep("measured", length(chosen)), outcome = outcome,
    row_status = ifelse(is_counted, "measured", "unused"),
    values = factor(status, intersect(statuses, status[is_counted]))
  )
}

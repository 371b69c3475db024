# The beginning of an ordered sample: the sites up to some rank in each stratum.

has_ranks <- function(data, design) {
  ".rank" %in% setdiff(names(data), names(design$frame$data)) && !is_nested(design)
}

# The rows of the sites that the crew came to. A site after the last has only "unused" rows.
rows_reached <- function(data) {
  status <- status_column(data)
  if (!any(status %in% "unused")) {
    return(seq_len(nrow(data)))
  }
  replaces <- replaces_column(data)
  site <- site_units(data, "data")
  is_idle <- status %in% "unused" | (is.na(status) & !is.na(replaces))
  reached <- which(site %in% site[!is_idle] | !site %in% site[is.na(replaces)])
  if (length(reached) == 0) {
    abort("Every site of {.arg data} is \"unused\".", "Check {.var .status}.")
  }
  reached
}

# Refuses `units` that are not the beginning of one sample. `ranks` has a value for each row.
check_beginning <- function(design, units, ranks) {
  rows <- units$site[units$of_row]
  ranks <- tryCatch(unit_numbers(ranks, ".rank"), dbdtc_error = function(cause) NA * rows)
  is_given <- !is.na(ranks)
  sites <- unique(rows)
  rank <- ranks[is_given][match(sites, rows[is_given])]
  if (anyNA(rank) || !is_constant_within(ranks, rows)) {
    abort(
      "{.arg data} is part of a sample, and {.var .rank} does not give each site one number.",
      "Restore it from the drawn sample."
    )
  }
  closest <- closest_sample(design, sites)
  missing <- setdiff(closest[design$prob[closest] == 1], sites)
  foreign <- setdiff(sites, closest)
  if (length(foreign) > 0) abort_not_a_sample(design, missing, foreign)
  if (length(missing) > 0) {
    abort(
      "{.arg data} lacks the certainty {listing('unit', units_of(design$frame, missing))}.",
      "Those are always due. Mark one that was not visited \"nonresponse\"."
    )
  }

  stratum <- factor(stratum_of(design, sites), seq_along(design$parts))
  Map(check_ranks, split(rank, stratum), seq_along(design$parts), list(design))
  seen <- tabulate(stratum[design$prob[sites] < 1], nlevels(stratum))
  unseen <- which(seen == 0 & random_sizes(design) > 0)
  if (length(unseen) > 0) {
    abort(
      "{.arg data} has no site that was drawn at random{stratum_phrase(design, unseen[1])}.",
      "Each stratum needs its first such site. If it was not visited, mark it \"nonresponse\"."
    )
  }
  inform_plainly(
    "These are the first ", length(sites), " of ", sum(part_sizes(design)),
    " ordered sites, and the weights are adjusted to that."
  )
}

check_ranks <- function(ranks, stratum, design) {
  skipped <- setdiff(seq_along(ranks), ranks)
  if (length(skipped) > 0) {
    abort(
      "{.arg data} skips {listing('rank', skipped)}{stratum_phrase(design, stratum)}.",
      "Keep every site up to the last that was visited, and mark one that was passed over
       \"nonresponse\" or \"out_of_scope\"."
    )
  }
}

# Rows that are left blank at the end of a list were probably not reached.
check_last_ranks <- function(data, units, design, asked) {
  measured <- setdiff(intersect(asked, names(data)), names(design$frame$data))
  results <- Filter(is.atomic, data[measured])
  status <- status_column(data)
  if (length(results) == 0 || all(is.na(status))) {
    return(invisible())
  }
  is_blank <- is.na(status) & Reduce(`&`, lapply(results, function(values) {
    rowSums(!is.na(as.matrix(unclass(read_column(values))))) == 0
  }))
  site <- units$site[units$of_row]
  rank <- as_numbers(data[[".rank"]]) %||% 0
  is_last <- rank == stats::ave(rank + 0 * site, stratum_of(design, site), FUN = max)
  idle <- setdiff(site[which(is_last)], site[!is_blank])
  if (length(idle) > 0) {
    abort(
      "The last site of the list, unit {units_of(design$frame, idle[1])}, has no status and
       no result.",
      "Mark the sites after the last that was visited \"unused\", or leave them out."
    )
  }
}

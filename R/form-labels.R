# The label of a site, such as "S07", and of its reserves, such as "S07-R2" for the second.
site_labels <- function(table, positions) {
  units <- unit_column(table, "sites")
  replaces <- replaces_column(table)
  is_site <- is.na(replaces)
  site <- ifelse(is_site, units, replaces)
  labels <- if (any(c(".panel", ".rank", ".kept") %in% names(table))) {
    # Each year's form has other sites, and only the unit number is the same in all of them.
    sprintf("U%.0f", site)
  } else {
    numbers <- site_numbers(site, is_site, positions)
    sprintf("S%0*d", nchar(max(numbers)), numbers)
  }
  if (all(is_site)) {
    return(list(.site = labels))
  }
  # A certainty unit's reserves are listed again in each panel.
  rank_of <- function(own) match(own, unique(own[!is.na(own)]))
  drawn <- order(positions %||% seq_along(site))
  ranks <- stats::ave(replace(units, is_site, NA)[drawn], site[drawn], FUN = rank_of)
  ranks <- as.integer(ranks[order(drawn)])
  list(.site = ifelse(is.na(ranks), labels, paste0(labels, "-R", ranks)), .order = ranks)
}

# A drawn sample lists its sites by unit number, and a site's number is its place in that list. So
# it does not depend on how the rows have been sorted since, nor on rows that `[` has left out.
site_numbers <- function(site, is_site, positions) {
  sites <- sort(unique(site), na.last = TRUE)
  places <- positions[is_site][match(sites, site[is_site])]
  is_part_of_list <- !is.null(places) && !anyNA(places) && !is.unsorted(places, strictly = TRUE)
  (if (is_part_of_list) places else seq_along(sites))[match(site, sites)]
}

# The row numbers that `[` has kept from the table that the rows were taken from, or NULL.
row_positions <- function(sites) {
  positions <- attr(sites, "row.names")
  if (is.integer(positions) && all(positions > 0)) positions
}

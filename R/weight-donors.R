# Which respondents are donors: they take over the weight of a site that did not respond.

# Links `from` each of `targets` `to` the three respondents that are most like it, and any that are
# tied with them. They are sought in its stratum while that has one, and then in its pool. A
# certainty unit is a donor for a random site only as a last resort. A link goes to the first site
# of a cell of equal ones, and is for all of them.
nearest_respondents <- function(search, targets, leaves_pool) {
  classes <- list(search$stratum, search$pool)
  if (leaves_pool) classes <- c(classes, list(rep(1L, length(search$pool))))
  links <- list(from = integer(), to = integer())
  for (class in classes) {
    for (takes_certain in c(FALSE, TRUE)) {
      open <- targets[!marked(links$from, length(class))[targets]]
      open <- open[takes_certain | search$is_random[open]]
      if (length(open) == 0) next
      candidates <- which(search$is_respondent & (takes_certain | search$is_random))
      links <- Map(c, links, nearest_in_class(search, open, candidates, class))
    }
  }
  links
}

nearest_in_class <- function(search, targets, candidates, class) {
  # As in the local mean, three give a steady value and are still close by.
  count <- 3L
  classes <- unique(class[targets])
  by_class <- function(sites) split_by(sites, match(class[sites], classes), length(classes))
  is_candidate <- marked(candidates, length(class))
  how <- runtime()
  found <- Map(function(own, others) {
    if (length(others) <= count) {
      return(list(from = rep(own, each = length(others)), to = rep(others, length(own))))
    }
    # A respondent finds itself too.
    nearest <- cpp_nearest(search$likeness, own, others, count + is_candidate[own[1]], how)
    list(from = rep(own, lengths(nearest)), to = others[unlist(nearest)])
  }, by_class(targets), by_class(first_in_cells(candidates, search$cell, count + 1)))
  from <- unlist(lapply(found, `[[`, "from"))
  to <- unlist(lapply(found, `[[`, "to"))
  is_kept <- search$cell[to] == to & (from != to | search$cell_size[to] > 1)
  list(from = from[is_kept], to = to[is_kept])
}

# Sites of one pool agree in the terms of `by` that are known without a visit. A stratum without
# respondents borrows only within its pool, so that it is never booked to another domain.
donor_pools <- function(sample, frame) {
  sites <- sample$sites
  form <- sample$form[sites$form_row, , drop = FALSE]
  for (name in intersect(selected_names(sample$by), names(frame$data))) {
    if (is.null(form[[name]]) || anyNA(read_column(form[[name]]))) {
      form[name] <- frame$data[sites$visited, name, drop = FALSE]
    }
  }
  form$.stratum <- sites$stratum
  # A term that cannot be computed without results is not known without a visit.
  values <- if (!is.null(sample$by)) {
    tryCatch(select_values(sample$by, as_table_frame(form), "by"), error = function(cause) NULL)
  }
  has_one_row_each <- !anyDuplicated(crossed_codes(sample$rows[c("site", "panel")]))
  codes <- lapply(values, function(column) {
    codes <- match(column, unique(column[!is.na(column)]))
    is_blank <- is.na(codes)
    if (follows_strata(codes, sites$stratum) && !is_constant(codes[!is_blank])) {
      known <- codes[!is_blank][match(sites$stratum, sites$stratum[!is_blank])]
      ifelse(is.na(known), -sites$stratum, known)
    } else if (!any(is_blank & sites$status != "out_of_scope") && has_one_row_each) {
      codes
    }
  })
  crossed_codes(c(list(rep(1L, nrow(form))), Filter(length, codes)))
}

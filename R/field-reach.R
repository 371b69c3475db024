# In which strata a domain can occur, and in which it must.

# A term's category for every unit of the frame, as its position among the sample's `values` or 0.
# NULL if the frame does not bear the sample out, as for a term that is cut at the sample's median.
frame_codes <- function(term, by, values, design) {
  everyone <- suppressMessages(resolve_labels(as_codes(term_in_frame(term, by, design)), ""))
  codes <- match(everyone, sorted_distinct(values), 0L)
  if (length(codes) == length(design$prob) && all(tabulate(codes) > 0) && max(codes) > 0) codes
}

# A term of a `selection` for every unit of the frame, or NULL if it cannot be computed there.
term_in_frame <- function(term, selection, design) {
  data <- c(design$frame$data, list(.stratum = design$strata))
  columns <- lapply(data[intersect(all.vars(term), names(data))], read_column)
  env <- if (is_one_sided(selection)) environment(selection)
  tryCatch(evaluate_term(term, columns, env, "by"), error = function(cause) NULL)
}

# Ten sites that agree with others of their stratum show that a variable follows the strata.
follows_strata <- function(codes, stratum) {
  agreeing_sites <- 10
  sum(duplicated(stratum[!is.na(codes)])) >= agreeing_sites && is_constant_within(codes, stratum)
}

# By stratum and category of a term: whether it `can` occur there, and whether it `must`. The frame
# tells for its own variables, and the sample for one that follows the strata.
term_reach <- function(codes, in_frame, is_of_panel, sample, design,
                       count = max(codes, na.rm = TRUE)) {
  shape <- c(length(design$parts), count)
  stratum <- sample$sites$stratum[sample$rows$site]
  is_first <- !duplicated(sample$rows$site)
  follows <- is_constant_within(codes, stratum) &&
    follows_strata(codes[is_first], stratum[is_first])
  if (!is.null(in_frame)) {
    codes <- c(codes, in_frame)
    stratum <- c(stratum, as.integer(design$strata))
  } else if (!follows) {
    return(list(can = array(TRUE, shape), must = array(is_of_panel, shape)))
  }
  counts <- matrix(tabulate(stratum + (codes - 1L) * shape[1], prod(shape)), shape[1])
  list(can = counts > 0, must = counts == tabulate(stratum[!is.na(codes)], shape[1]))
}

# The strata where a `per` that only `marks` rows `can` be 1, and those where it `must`.
marked_reach <- function(per, marks, sample, design) {
  marks <- replace(marks, !needs_value(sample), NA)
  is_of_frame <- is_one_sided(per) && is_frame_term(per[[2]], sample, design$frame)
  in_frame <- if (is_of_frame) as_numbers(term_in_frame(per[[2]], per, design))
  in_frame <- if (length(in_frame) == length(design$prob) && all(in_frame %in% 0:1)) 1 + in_frame
  lapply(term_reach(1 + marks, in_frame, FALSE, sample, design, 2), function(reach) reach[, 2])
}

# Marks the strata where a domain "can" occur, or "must". A category that the sample does not have
# can be anywhere.
domain_reach <- function(domains, index, what, design) {
  by_term <- Map(function(reach, codes) {
    if (is.na(codes[index])) what == "can" else reach[[what]][, codes[index]]
  }, domains$reach, domains$key_codes)
  Reduce(`&`, by_term, rep(TRUE, length(design$parts)))
}

# The rows of the frame that may be in a domain, as far as the frame's own terms tell.
possible_rows <- function(domains, index, design) {
  by_term <- Map(function(of_units, codes) {
    if (is.null(of_units) || is.na(codes[index])) TRUE else of_units == codes[index]
  }, domains$in_frame(), domains$key_codes)
  which(Reduce(`&`, by_term, design$prob > 0))
}

# The measure of those rows: the most `units` that each domain can have, and the `most` of its rows.
# Either is Inf if the frame does not tell, as the second with `within`. It `is_exact` if no unit is
# left out.
domain_extents <- function(domains, sample, design) {
  count <- length(domains$rows)
  if (!sample$has_frame_measure) {
    return(unknown_extents(count))
  }
  visited <- sample$sites$visited[sample$rows$site]
  # The form may have corrected the frame's column.
  is_trusted <- as.logical(unlist(Map(function(of_units, codes) {
    !is.null(of_units) && all(of_units[visited] == codes, na.rm = TRUE)
  }, domains$in_frame(), domains$codes)))
  amounts <- (design$prob > 0) * sample$frame_measure
  most <- rep(sum(amounts), count)
  if (any(is_trusted)) {
    keys <- domains$key_codes[is_trusted]
    cell <- pmin(crossed_codes(Map(c, keys, domains$in_frame()[is_trusted])), count + 1L)
    own <- seq_len(count)
    most <- sum_by(amounts, cell[-own], count + 1)[cell[own]]
    most[is.na(Reduce(`+`, keys))] <- Inf
  }
  list(
    units = most, most = if (sample$has_within) rep(Inf, count) else most,
    is_exact = all(is_trusted) && !sample$has_within && !"out_of_scope" %in% sample$sites$status
  )
}

unknown_extents <- function(count) {
  list(units = rep(Inf, count), most = rep(Inf, count), is_exact = FALSE)
}

# The domains of `by` that have a measured row: the `rows` of each, and their `keys` as a table.
# `codes` has each row's category in each term, or NA where the row is in no domain. `panels` has
# the panels that each domain is made of, and `is_of_unit` marks the terms that describe whole
# units.
field_domains <- function(by, sample, design, reserved = character()) {
  rows <- sample$rows
  counted <- which(rows$status == "measured")
  if (is.null(by) || identical(constant_in(by), 1)) {
    return(list(rows = list(counted), keys = list(), panels = list(NULL)))
  }
  frame <- design$frame
  known <- with_frame_columns(sample, design, selected_names(by))
  terms <- select_terms(by, known, "by")
  values <- select_values(by, known, "by", terms)
  taken <- intersect(names(values), reserved)
  if (length(taken) > 0) {
    abort("{.arg by} has {.var {taken}}, which the result needs as a name.", "Rename the column.")
  }
  values <- Map(domain_values, values, names(values), list(sample), list(frame))
  codes <- lapply(values, function(column) match(column, sorted_distinct(column)))
  counted <- which(Reduce(`&`, lapply(codes, Negate(is.na))))
  if (length(counted) == 0) {
    abort("No measured row is in a domain of {.arg by}.", "Check {.arg within} and {.arg measure}.")
  }
  crossed <- crossed_codes(codes)
  ranked <- counted[do.call(order, unname(lapply(codes, `[`, counted)))]
  firsts <- ranked[!duplicated(crossed[ranked])]

  of_design <- c(names(frame$data), ".stratum", ".unit")
  is_of_frame <- vapply(terms, function(term) {
    all(intersect(all.vars(term), c(names(sample$data), of_design)) %in% of_design)
  }, TRUE)
  panel <- rows$panel
  is_of_panel <- !is_of_frame & vapply(codes, splits_classes, TRUE, panel)
  is_of_site <- vapply(codes, is_constant_within, TRUE, rows$site)
  list(
    rows = unname(split(counted, factor(crossed[counted], crossed[firsts]))),
    keys = lapply(values, `[`, firsts), codes = codes, firsts = firsts,
    panels = domain_panels(codes[is_of_panel], panel, firsts),
    is_of_unit = is_of_panel | (is_of_frame & is_of_site),
    is_of_sites = all(is_of_site),
    reach = Map(function(term, values, codes, is_of_frame, is_of_panel) {
      in_frame <- if (is_of_frame && !is.null(design$strata)) frame_codes(term, by, values, design)
      term_reach(codes, in_frame, is_of_panel, sample, design)
    }, terms, values, codes, is_of_frame, is_of_panel)
  )
}

# A domain such as a year is all of the population, seen through its own panels.
domain_panels <- function(codes, panel, firsts) {
  if (length(codes) == 0) {
    return(rep(list(NULL), length(firsts)))
  }
  inform("Each panel has one {.var {names(codes)}}, so each gets the weights of its own panels.")
  crossed <- crossed_codes(codes)
  lapply(firsts, function(first) sort(unique(panel[crossed == crossed[first]])))
}

# A term's category for every unit of the frame, as its position among the sample's `values` or 0.
# NULL if the frame does not bear the sample out, as for a term that is cut at the sample's median.
frame_codes <- function(term, by, values, design) {
  data <- c(design$frame$data, list(.stratum = design$strata))
  columns <- lapply(data[intersect(all.vars(term), names(data))], read_column)
  env <- if (is_one_sided(by)) environment(by)
  everyone <- tryCatch(evaluate_term(term, columns, env, "by"), error = function(cause) NULL)
  everyone <- suppressMessages(resolve_labels(as_codes(everyone), ""))
  codes <- match(everyone, sorted_distinct(values), 0L)
  if (length(codes) == length(design$prob) && all(tabulate(codes) > 0) && max(codes) > 0) codes
}

# Ten sites that agree with others of their stratum show that a variable follows the strata.
follows_strata <- function(codes, stratum) {
  sum(duplicated(stratum[!is.na(codes)])) >= 10 && is_constant_within(codes, stratum)
}

# By stratum and category of a term: whether it `can` occur there, and whether it `must`. The frame
# tells for its own variables, and the sample for one that follows the strata.
term_reach <- function(codes, in_frame, is_of_panel, sample, design) {
  shape <- c(length(design$parts), max(codes, na.rm = TRUE))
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

# Marks the strata where a domain "can" occur, or "must".
domain_reach <- function(domains, index, what, design) {
  by_term <- Map(function(reach, codes) {
    reach[[what]][, codes[domains$firsts[index]]]
  }, domains$reach, domains$codes)
  Reduce(`&`, by_term, rep(TRUE, length(design$parts)))
}

# The sites that a domain's total is spread over in "per_unit".
domain_units <- function(domains, index, sample) {
  is_in <- sample$rows$status == "measured"
  for (codes in domains$codes[domains$is_of_unit]) {
    is_in <- is_in & codes %in% codes[domains$firsts[index]]
  }
  sites <- unique(sample$rows$site[is_in])
  sites[sample$sites$status[sites] == "measured"]
}

report_long_list <- function(domains, sample) {
  visit <- if (!is.null(domains$codes)) crossed_codes(sample$rows[c("site", "panel")])
  is_listed <- !vapply(domains$codes, is_constant_within, TRUE, visit)
  if (any(is_listed)) {
    inform(
      "A unit has rows of several {.var {names(domains$codes)[is_listed]}}, and a mean is over the
       rows that there are.",
      "For the amount in each unit, with 0 where a row is absent, use the statistic \"per_unit\"."
    )
  }
}

# NA where the row is not measured. A row without weight, such as an empty plot's, may be blank.
domain_values <- function(values, label, sample, frame) {
  values <- resolve_labels(as_codes(values), label)
  if (!typeof(values) %in% c("logical", "integer", "double", "character") || is.matrix(values)) {
    abort("{.var {label}} in {.arg by} is {describe(values)}.", "Give categories or codes.")
  }
  oldClass(values) <- setdiff(oldClass(values), "AsIs")
  values[sample$rows$status != "measured"] <- NA
  is_missing <- is.na(values) & needs_value(sample)
  if (any(is_missing)) {
    abort(
      "{.var {label}} in {.arg by} is missing for
       {listing('unit', unique(unit_column(sample$data, 'data')[is_missing]))}.",
      "Put each measured row in a domain, such as \"unknown\"."
    )
  }
  if (is.character(values) || is.factor(values)) {
    seen <- setdiff(as.character(values), NA)
    report_respelt(seen, label)
    in_frame <- frame$data[[label]]
    known <- if (is.character(in_frame)) read_text(unique(in_frame)) else levels(values)
    unseen <- setdiff(known, c(seen, NA))
    if (length(unseen) > 0) {
      inform("No measured site has {.var {label}} {enumerate(quoted(unseen))}: no estimate there.")
    }
  }
  values
}

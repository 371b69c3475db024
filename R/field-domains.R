# The `domains` of `by` that have a measured row. For each there are its `rows`, its `keys` (a value
# for each term), its `key_codes` (the positions of those among the terms' `categories`), and the
# `panels` that it is made of, or NULL for all.
#
# For each term, `codes` has each row's category, or NA where the row is in no domain, and `reach`
# is from term_reach(). A term may be one that `is_of_frame`, or that `is_of_unit` and so describes
# whole units. `in_frame()` gives its frame_codes(). No site is in several domains if they are
# `of_sites`. `reserved` names are refused.
field_domains <- function(by, sample, design, reserved = character()) {
  rows <- sample$rows
  if (is.null(by) || identical(constant_in(by), 1)) {
    return(list(
      rows = list(which(rows$status == "measured")), keys = list(), key_codes = list(),
      panels = list(NULL), categories = list(), codes = list(), reach = list(),
      is_of_frame = logical(), is_of_unit = logical(), in_frame = list, of_sites = FALSE
    ))
  }
  frame <- design$frame
  known <- with_frame_columns(sample, design, selected_names(by))
  terms <- select_terms(by, known, "by")
  values <- select_values(by, known, "by", terms)
  check_domain_names(names(values), reserved)
  values <- Map(domain_values, values, names(values), list(sample), list(frame))
  categories <- lapply(values, sorted_distinct)
  codes <- Map(match, values, categories)
  counted <- which(Reduce(`&`, lapply(codes, Negate(is.na))))
  if (length(counted) == 0) {
    abort("No measured row is in a domain of {.arg by}.", "Check {.arg within} and {.arg measure}.")
  }
  warn_if_rows_cross(sample, term_columns(terms))
  crossed <- crossed_codes(codes)
  ranked <- counted[do.call(order, unname(lapply(codes, `[`, counted)))]
  firsts <- ranked[!duplicated(crossed[ranked])]

  is_of_frame <- vapply(terms, is_frame_term, TRUE, sample, frame)
  is_of_panel <- !is_of_frame & vapply(codes, splits_classes, TRUE, rows$panel)
  is_of_site <- vapply(codes, is_constant_within, TRUE, rows$site)
  in_frame <- deferred(Map(function(term, values, is_of_frame) {
    if (is_of_frame) frame_codes(term, by, values, design)
  }, terms, values, is_of_frame))
  list(
    rows = unname(split(counted, factor(crossed[counted], crossed[firsts]))),
    keys = lapply(values, `[`, firsts), key_codes = lapply(codes, `[`, firsts),
    panels = domain_panels(codes[is_of_panel], rows$panel, firsts),
    categories = categories, codes = codes,
    reach = Map(function(codes, term, is_of_panel) {
      of_units <- if (!is.null(design$strata)) in_frame()[[term]]
      term_reach(codes, of_units, is_of_panel, sample, design)
    }, codes, seq_along(codes), is_of_panel),
    is_of_frame = is_of_frame, is_of_unit = is_of_panel | (is_of_frame & is_of_site),
    in_frame = in_frame, of_sites = all(is_of_site)
  )
}

check_domain_names <- function(labels, reserved) {
  taken <- intersect(labels, reserved)
  if (length(taken) > 0) {
    abort("{.arg by} has {.var {taken}}, which the result needs as a name.", "Rename the column.")
  }
}

# Whether a term needs no column that was found in the field.
is_frame_term <- function(term, sample, frame) {
  of_design <- c(names(frame$data), ".stratum", ".unit")
  all(intersect(all.vars(term), c(names(sample$data), of_design)) %in% of_design)
}

# A row that did not respond passes its weight to all the other rows of its unit.
warn_if_rows_cross <- function(sample, columns) {
  absent <- sample$absent
  for (name in if (length(absent$site) > 0) intersect(columns, names(sample$form))) {
    values <- as_codes(read_column(sample$form[[name]]))
    if (!is.atomic(values) || !is.null(dim(values))) next
    is_known <- !is.na(values[absent$form_row])
    is_taker <- sample$rows$status == "measured" & sample$rows$site %in% absent$site[is_known]
    rows <- c(absent$form_row[is_known], sample$rows$form_row[is_taker])
    if (!is_constant_within(match(values, values)[rows], sample$form_rows$site[rows])) {
      warn(
        "Rows with the status \"nonresponse\" pass their weight to the unit's other rows, and some
         of those have another {.var {name}}. That moves weight from one domain to another.",
        "To keep it in its domain, mark those rows \"measured\", leave their results blank, and set
         {.code missing = \"nonresponse\"}."
      )
    }
  }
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

# The sites that a domain's total is spread over in "per_unit".
domain_units <- function(domains, index, sample) {
  is_in <- sample$rows$status == "measured"
  for (term in which(domains$is_of_unit)) {
    is_in <- is_in & (domains$codes[[term]] == domains$key_codes[[term]][index]) %in% TRUE
  }
  sites <- unique(sample$rows$site[is_in])
  sites[sample$sites$status[sites] == "measured"]
}

# A list such as species by plot has each category once in a unit, or not at all. The people of a
# village repeat theirs, and layers that every unit has leave no doubt about the mean.
report_long_list <- function(domains, sample) {
  if (length(domains$codes) == 0 || domains$of_sites) {
    return(invisible())
  }
  visit <- crossed_codes(sample$rows[c("site", "panel")])
  counted <- unlist(domains$rows)
  domain <- rep(seq_along(domains$rows), lengths(domains$rows))
  is_list <- !anyDuplicated(crossed_codes(list(visit[counted], domain))) &&
    length(counted) < length(unique(visit[needs_value(sample)])) * length(domains$rows)
  is_listed <- is_list & !vapply(domains$codes, is_constant_within, TRUE, visit)
  if (any(is_listed)) {
    inform(
      "A unit has rows of several {.var {names(domains$codes)[is_listed]}}, and a mean is over the
       rows that there are.",
      "For the amount in each unit, with 0 where a row is absent, use the statistic \"per_unit\"."
    )
  }
}

# The rows of a unit are taken to be alike, unless `by` tells them apart.
report_gaps_within <- function(sample, study, domains, missing) {
  if (missing != "nonresponse" || !sample$has_within || !any(study$gaps)) {
    return(invisible())
  }
  counted <- unlist(domains$rows)
  domain <- rep(seq_along(domains$rows), lengths(domains$rows))
  cell <- crossed_codes(list(sample$rows$site[counted], sample$rows$panel[counted], domain))
  gaps <- study$gaps[counted, , drop = FALSE]
  is_filled_in <- sum_by(gaps, cell) > 0 & sum_by(study$needed[counted] & !gaps, cell) > 0
  variables <- unique(study$key$variable[colSums(is_filled_in) > 0])
  if (length(variables) > 0) {
    inform(
      "A gap in {.var {variables}} counts as the mean of its unit's other rows.",
      "If a unit's rows differ in kind, put that kind in {.arg by}."
    )
  }
}

domain_codes <- function(values, label, arg = "by") {
  values <- resolve_labels(as_codes(values), label)
  if (!typeof(values) %in% c("logical", "integer", "double", "character") || is.matrix(values)) {
    abort("{.var {label}} in {.arg {arg}} is {describe(values)}.", "Give categories or codes.")
  }
  `oldClass<-`(values, setdiff(oldClass(values), "AsIs"))
}

# NA where the row is not measured. A row without weight, such as an empty plot's, may be blank.
domain_values <- function(values, label, sample, frame) {
  values <- domain_codes(values, label)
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

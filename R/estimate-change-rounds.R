# From a table of visits to a round for each time, all with the same variables and domains.

# The design of each time, and its `source`: a number that the times of one design share.
designs_by_time <- function(design, labels) {
  if (inherits(design, "dbd") || !is.list(design) || is.object(design)) {
    count <- length(labels)
    return(list(designs = rep(list(check_surveyed_design(design)), count), source = rep(1L, count)))
  }
  if (!all(labels %in% names(design)) || anyDuplicated(names(design))) {
    abort(
      "{.arg design} must be a design, or a list with one for each time.",
      "Name them {enumerate(quoted(labels), most_times)}."
    )
  }
  designs <- unname(Map(check_surveyed_design, design[labels], paste0("design$", labels)))
  first_like <- function(pick) {
    parts <- lapply(designs, pick)
    vapply(parts, function(own) Position(function(other) identical(own, other), parts), 1L)
  }
  source <- first_like(identity)
  is_random <- vapply(designs, function(one) !all(one$prob %in% 0:1), TRUE) &
    !vapply(designs, inherits, TRUE, "dbd_earlier")
  is_copy <- is_random & source != first_like(function(one) one$parts)
  if (any(is_copy)) {
    abort(
      "The design of {.arg time} {labels[is_copy][1]} has the samples of an earlier one but differs
       from it, so they are neither the same design nor independent ones.",
      "Name one design at both times, or build each with its own seed."
    )
  }
  list(designs = designs, source = source)
}

# Runs `run` for each time. An error names its time, and each different message or warning is given
# once, with the times that it is of.
for_each_time <- function(labels, run) {
  said <- list()
  results <- lapply(seq_along(labels), function(index) {
    keep <- function(condition) {
      said[[length(said) + 1]] <<- list(condition = condition, time = labels[index])
      invokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
    }
    withCallingHandlers(
      tryCatch(run(index), dbdtc_error = function(cause) {
        abort("The visits at {.arg time} {labels[index]} cannot be used.", parent = cause)
      }),
      dbdtc_message = keep, dbdtc_warning = keep
    )
  })
  texts <- vapply(said, function(one) trimws(conditionMessage(one$condition)), "")
  for (text in unique(texts)) {
    same <- said[texts == text]
    times <- enumerate(unique(vapply(same, `[[`, "", "time")), most_times)
    if (inherits(same[[1]]$condition, "warning")) {
      rlang::warn(paste0("At `time` ", times, ": ", text), class = "dbdtc_warning")
    } else {
      inform_plainly("At `time` ", times, ": ", text)
    }
  }
  results
}

# Whether codes with labels are categories is decided once, from the rows of all times.
with_resolved_labels <- function(data, selections) {
  frame <- as_table_frame(data)
  terms <- unlist(lapply(Filter(length, selections), function(selection) {
    tryCatch(select_terms(selection, frame, "y"), dbdtc_error = function(cause) NULL)
  }))
  is_bare <- vapply(terms, is.name, TRUE)
  for (name in setdiff(term_columns(terms[is_bare]), term_columns(terms[!is_bare]))) {
    if (inherits(data[[name]], "haven_labelled")) {
      data[[name]] <- resolve_labels(read_column(data[[name]]), name)
    }
  }
  data
}

# `asked` has the user's `y`, `by`, `measure`, `within`, `per` and `assist`.
read_round <- function(design, data, asked, totals, request) {
  design <- sampled_design(design, data)
  check_round_size(design, data)
  sample <- field_sample(design, data, asked$y, asked$within, asked$measure, asked$by, asked$per)
  measured <- sum(sample$sites$status == "measured")
  if (measured < 2) {
    abort("Only {measured} site{?s} {?was/were} measured.", "Leave that time out, or merge it.")
  }
  reserved <- c(change_columns, detail_columns(request))
  domains <- field_domains(asked$by, sample, design, reserved)
  if (!all(vapply(domains$panels, is.null, TRUE))) {
    abort(
      "{.arg by} divides the panels, not the population.",
      "Leave that variable out, or give only the rows of some panels."
    )
  }
  if ("mean" %in% request$statistics) report_long_list(domains, sample)
  study <- study_columns(asked$y, sample, design, asked$per, request$missing)
  report_gaps_within(sample, study, domains, request$missing)
  variance <- usual_variance(design, request$variance)
  new_round(design, sample, study, domains, asked$y, variance, asked$assist, totals)
}

# Far too few sites suggest that each day of a season has become a time of its own.
check_round_size <- function(design, data) {
  count <- length(unique(unit_column(data, "data")))
  panel <- panel_size_range(design)[1] + length(design$certain_sizes)
  if (has_ranks(data, design)) panel <- 2
  if (count < max(panel, 2)) {
    hint <- "Give all the visits of a round one time, such as their year, and keep a row for each
      site that was not measured."
    if (count == 1) abort("A time needs whole panels, and this one has a single site.", hint)
    refuse <- function(cause) {
      abort("A time needs whole panels, and this one has {count} sites.", hint, parent = cause)
    }
    tryCatch(suppressMessages(field_sample(design, data, within = ~1)), dbdtc_error = refuse)
  }
}

# Gives the rounds' studies the same columns. A category that a time does not have is 0 there.
with_common_columns <- function(rounds) {
  studies <- lapply(rounds, `[[`, "study")
  all <- do.call(rbind, lapply(studies, function(study) {
    new_table(study$key[c("variable", "category", "is_number")])
  }))
  name <- function(key) paste(match(key$variable, all$variable), is.na(key$category), key$category)
  # At a time when a categorical variable has no value, nothing shows that it is one.
  is_void <- is.na(all$category) & all$variable %in% all$variable[!is.na(all$category)]
  key <- all[!duplicated(name(all)) & !is_void, ]
  key <- as.list(key[order(match(key$variable, all$variable)), ])
  key$is_number <- name(key) %in% name(all[all$is_number, ])
  for (variable in unique(key$variable[!is.na(key$category)])) {
    report_respelt(key$category[key$variable == variable], variable)
  }
  studies <- with_variable_kinds(lapply(studies, function(study) {
    same <- match(name(key), name(study$key), nomatch = ncol(study$values) + 1)
    study$values <- cbind(study$values, 0)[, same, drop = FALSE]
    study$gaps <- study$gaps[, match(key$variable, study$key$variable), drop = FALSE]
    none <- list(FALSE & study$key$is_never[[1]])
    settled <- lapply(study$key[c("is_never", "is_always")], function(own) c(own, none)[same])
    study$key <- c(key, settled)
    study
  }))
  Map(`[[<-`, rounds, "study", studies)
}

# Gives the rounds the same domains. One that a time does not have has no rows there.
with_common_domains <- function(rounds) {
  found <- lapply(rounds, `[[`, "domains")
  time <- rep(seq_along(rounds), vapply(found, function(domains) length(domains$rows), 1L))
  keys <- do.call(Map, c(list(c), lapply(found, `[[`, "keys")))
  codes <- lapply(unname(keys), function(values) match(values, sorted_distinct(values)))
  crossed <- crossed_codes(c(list(0 * time), codes))
  ranked <- do.call(order, c(codes, list(time)))
  firsts <- ranked[!duplicated(crossed[ranked])]
  keys <- lapply(keys, `[`, firsts)
  for (name in names(keys)) {
    if (!is.numeric(keys[[name]])) report_respelt(unique(as.character(keys[[name]])), name)
  }
  Map(function(round, index) {
    domains <- round$domains
    domains$rows <- lapply(domains$rows[match(crossed[firsts], crossed[time == index])], as.integer)
    domains$keys <- keys
    domains$key_codes <- Map(match, keys, domains$categories)
    domains$panels <- vector("list", length(firsts))
    `[[<-`(round, "domains", domains)
  }, rounds, seq_along(rounds))
}

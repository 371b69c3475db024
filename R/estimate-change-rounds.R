# From a table of visits to a field sample for each time: a round.

# The distinct times in order, as `values` and `labels`, and each row's `index` among them.
visit_times <- function(time, data, design) {
  if (!is_one_sided(time)) {
    abort(
      "{.arg time} must be a one-sided formula, not {describe(time)}.", "Use {.code time = ~ year}."
    )
  }
  values <- resolve_labels(select_one(time, as_table_frame(data), "time"), "time")
  if (inherits(values, "POSIXlt")) values <- as.POSIXct(values)
  oldClass(values) <- setdiff(oldClass(values), "AsIs")
  if (!typeof(values) %in% c("logical", "integer", "double", "character") || is.matrix(values)) {
    abort("{.arg time} is {describe(values)}.", "Give years, dates or labels.")
  }
  absent <- which(is.na(values) | is.infinite(unclass(values)))
  if (length(absent) > 0) {
    abort(
      "{.arg time} is missing in {listing('row', absent)} of {.arg data}.",
      "Give each row the time of its round, also where the site was not measured."
    )
  }
  distinct <- sorted_distinct(values)
  if (length(distinct) < 2) {
    abort(
      "{.arg data} has only one time, so nothing can have changed.",
      "Add the rows of another, or use {.fn estimate_population}."
    )
  }
  if (is.character(distinct) && !inherits(design, "dbd")) {
    distinct <- distinct[order(match(distinct, names(design)))]
  } else if (is.character(distinct)) {
    inform(
      "The times are labels, and are taken in the order {enumerate(quoted(distinct), 10)}.",
      "For another order give a factor, and for a trend numbers or dates."
    )
  }
  list(values = distinct, labels = code_names(distinct), index = match(values, distinct))
}

designs_by_time <- function(design, labels) {
  if (inherits(design, "dbd") || !is.list(design) || is.object(design)) {
    return(rep(list(check_design(design)), length(labels)))
  }
  if (!all(labels %in% names(design)) || anyDuplicated(names(design))) {
    abort(
      "{.arg design} must be a design, or a list with one for each time.",
      "Name them {enumerate(quoted(labels), 10)}."
    )
  }
  designs <- lapply(labels, function(label) check_design(design[[label]], paste0("design$", label)))
  if (anyDuplicated(lapply(designs, `[[`, "parts")) && !all(designs[[1]]$prob %in% 0:1)) {
    abort(
      "{.arg design} has the same design twice, so its times may not be independent.",
      "For one design, give it alone."
    )
  }
  designs
}

# Makes an error or a warning in `code` name its time.
at_time <- function(label, code) {
  found <- withCallingHandlers(
    tryCatch(code, dbdtc_error = function(cause) {
      abort("The visits at {.arg time} {label} cannot be used.", parent = cause)
    }),
    dbdtc_warning = function(cause) {
      warn("At {.arg time} {label}: {conditionMessage(cause)}")
      invokeRestart("muffleWarning")
    }
  )
  c(found, list(label = label))
}

read_round <- function(design, data, y, by, measure, within, request) {
  if (length(unique(unit_column(data, "data"))) < 2) {
    abort(
      "A time needs whole panels, and this one has a single site.",
      "Give all the visits of a round one time, such as their year."
    )
  }
  sample <- field_sample(design, data, y, within, measure, by)
  measured <- sum(sample$sites$status == "measured")
  if (measured < 2) {
    abort("Only {measured} site{?s} {?was/were} measured.", "Leave that time out, or merge it.")
  }
  domains <- field_domains(by, sample, design, change_columns)
  if (!all(vapply(domains$panels, is.null, TRUE))) {
    abort(
      "{.arg by} divides the panels, not the population.",
      "Leave that variable out, or give only the rows of some panels."
    )
  }
  study <- study_columns(y, sample, design, missing = request$missing)
  list(design = design, sample = sample, study = study, domains = domains)
}

# Gives the rounds the same study columns, with the attribute "key". The attribute "domains" has the
# keys of all domains, and each round's `domain_of` its own number for each, or NA.
with_common_keys <- function(rounds) {
  keys <- lapply(rounds, function(round) new_table(round$study$key))
  name <- function(key) paste(match(key$variable, keys[[1]]$variable), key$category)
  all <- do.call(rbind, keys)
  key <- all[!duplicated(name(all)), ]
  key <- key[order(match(key$variable, key$variable)), ]
  key$is_share <- name(key) %in% name(all[all$is_share, ])
  for (index in seq_along(rounds)) {
    study <- rounds[[index]]$study
    same <- match(name(key), name(study$key), nomatch = ncol(study$values) + 1)
    rounds[[index]]$study$values <- cbind(study$values, 0)[, same, drop = FALSE]
    of_variable <- match(key$variable, study$key$variable)
    rounds[[index]]$study$gaps <- study$gaps[, of_variable, drop = FALSE]
  }

  found <- lapply(rounds, function(round) round$domains$keys)
  round <- rep(seq_along(rounds), vapply(rounds, function(one) length(one$domains$rows), 1L))
  domains <- do.call(Map, c(list(c), found))
  codes <- lapply(unname(domains), function(values) match(values, sorted_distinct(values)))
  crossed <- crossed_codes(c(list(0 * round), codes))
  ranked <- do.call(order, c(codes, list(round)))
  firsts <- ranked[!duplicated(crossed[ranked])]
  for (index in seq_along(rounds)) {
    rounds[[index]]$domain_of <- match(crossed[firsts], crossed[round == index])
  }
  list(rounds = rounds, key = as.list(key), domains = lapply(domains, `[`, firsts))
}

# A cohort is the panels that were visited at the same `times`. It has their `size` in panels, their
# random sites with an adaptive `model`, and for each time those sites' `positions` in the round.
visit_cohorts <- function(rounds) {
  panels <- do.call(rbind, lapply(seq_along(rounds), function(time) {
    sites <- rounds[[time]]$sample$sites
    is_random <- rounds[[time]]$design$prob[sites$row] < 1
    rows <- split(sites$row[is_random], sites$panel[is_random])
    # A panel is known by its sites, whatever number the form gives it.
    name <- vapply(rows, function(own) paste(rounds[[time]]$frame, toString(own)), "")
    new_table(list(time = rep(time, length(rows)), panel = as.integer(names(rows)), name = name))
  }))
  pattern <- stats::ave(as.character(panels$time), panels$name, FUN = toString)
  cohorts <- lapply(unname(split(panels, pattern)), function(own) {
    times <- unique(own$time)
    first <- rounds[[times[1]]]
    sites <- with_panels(first$sample, own$panel[own$time == times[1]])$sites
    sites$status[sites$status != "unused"] <- "measured"
    random <- random_sites(with_design_weights(first$design, sites))
    if (length(random$row) < 2) {
      abort(
        "A panel with a single site has times of its own, and gives no standard error.",
        "Use a design with fewer {.arg panels} or a larger {.arg n}."
      )
    }
    list(
      times = times, size = random$panels$count, model = adaptive_model(first$design, random),
      positions = lapply(rounds[times], function(round) match(random$row, round$sample$sites$row))
    )
  })
  check_cohorts_disjoint(cohorts, rounds)
  cohorts
}

# Without the column, the whole of a nested sample would not be seen to hold a panel of another
# time.
check_cohorts_disjoint <- function(cohorts, rounds) {
  rows <- unlist(lapply(cohorts, function(cohort) cohort$model$random$row))
  if (rounds[[1]]$frame == 0 && is_nested(rounds[[1]]$design) && anyDuplicated(rows)) {
    abort(
      "The times do not have panels of one drawn sample.",
      "Keep the column {.var .panel} at every time, from one call of {.fn draw_sample}."
    )
  }
}

# The arguments that an update takes over from the earlier design. `env` is the user's environment,
# in which the functions of a formula are found.

abort_not_carried <- function(arg, cause, env = parent.frame()) {
  abort(
    paste0("The earlier design's {.arg ", arg, "} cannot be carried to {.arg x}: ", cause, "."),
    paste0("Give {.arg ", arg, "} for the new frame."),
    env = env
  )
}

# The formula of the earlier auxiliary variables, or NULL if the design had none.
earlier_vars <- function(design, env) {
  # The new frame gets marks for its own gaps.
  variables <- Filter(function(one) is.null(one$marks_gaps), design$auxiliary$variables)
  labels <- vapply(variables, `[[`, "", "label")
  columns <- names(design$frame$data)
  terms <- lapply(labels, function(label) {
    if (identical(label, design$frame$geometry)) {
      quote(geometry)
    } else if (label %in% columns) {
      as.name(label)
    } else {
      tryCatch(str2lang(label), error = function(cause) as.name(label))
    }
  })
  # The costs came with the probabilities.
  terms <- unique(terms[labels != "log(cost)" | "cost" %in% columns])
  if (length(terms) > 0) {
    stats::as.formula(call("~", Reduce(function(a, b) call("+", a, b), terms)), env)
  }
}

check_carried_columns <- function(formula, frame, arg) {
  absent <- setdiff(all.vars(formula), c(names(frame$data), if (frame$kind != "table") "geometry"))
  if (length(absent) > 0) abort_not_carried(arg, "it has no column {.var {absent}}")
  formula
}

# The earlier `prob` or `strata` as a formula for a new frame, or NULL if it had none.
carried_formula <- function(design, arg, frame, env) {
  text <- design$request[[arg]] %||% NA
  if (is.null(design$request)) abort_not_carried(arg, "its formula was not saved with the design")
  if (is.na(text)) abort_not_carried(arg, "it was not a formula in the columns of its frame")
  if (text != "") check_carried_columns(stats::as.formula(text, env), frame, arg)
}

carried_strata <- function(design, frame, is_new_frame, env) {
  if (!is_new_frame || is.null(design$strata)) {
    return(design$strata)
  }
  as_strata(carried_formula(design, "strata", frame, env), frame)
}

# A total, or the sizes by stratum if they were given so and the strata are kept.
carried_n <- function(design, strata, keeps_strata) {
  sizes <- earlier_sizes(design)
  given <- design$request$n %||% sizes
  if (!keeps_strata || is.null(strata) || is.null(names(given))) {
    return(sum(sizes))
  }
  if (!setequal(names(sizes), levels(strata))) abort_not_carried("n", "it has other strata")
  sizes
}

earlier_sizes <- function(design) {
  if (design$method == "earlier") design$sizes else part_sizes(design)
}

# `prob` for allocate(), and its `text` for the record of the request.
carried_prob <- function(design, frame, is_new_frame, n, groups, least, env) {
  text <- design$request$prob %||% NA_character_
  is_equal <- all(vapply(by_stratum(design$prob, design_groups(design)), is_constant, TRUE))
  if (is.null(design$request) && is_equal) text <- ""
  if (identical(text, "")) {
    return(list(prob = default_prob(NULL, frame), text = text))
  }
  prob <- if (is_new_frame || !is.na(text)) {
    carried_formula(design, "prob", frame, env)
  } else {
    rescaled_prob(design, n, groups, least)
  }
  list(prob = prob, text = text)
}

# The earlier probabilities in proportion, for another sample size. A certainty unit that owed
# nothing to its size, such as a legacy plot, stays certain.
rescaled_prob <- function(design, n, groups, least) {
  sizes <- design$prob
  before <- if (is.null(names(n))) round(sum(sizes)) else earlier_sizes(design)[names(n)]
  if (identical(groups, design_groups(design)) && is.numeric(n) && isTRUE(all(n == before))) {
    return(sizes)
  }
  certain <- which(sizes == 1)
  uncapped <- design$certain_sizes / design$weights[stratum_of(design, certain)]
  beyond_any_cap <- sum(sizes) / min(sizes[sizes > 0])
  sizes[certain] <- ifelse(uncapped > 1 + rounding_slack, uncapped, beyond_any_cap)
  if (is_count(n) && n <= sum(sizes == beyond_any_cap) && any(design$prob > 0 & design$prob < 1)) {
    abort(
      "{.arg n} is {n}, which the earlier design's certainty units would use up.",
      "Raise {.arg n}, or give {.arg prob}."
    )
  }
  frame <- design$frame
  frame$data <- new_table(list(size = sizes))
  # The caller warns of any units with probability 0.
  suppressWarnings(allocate(n, ~size, frame, groups, least)$prob)
}

carried_spacing <- function(design, frame) {
  record <- design$spacing
  if (is.null(record)) {
    return(NULL)
  }
  is_same_map <- frame$kind != "table" && frame_crs(frame) == frame_crs(design$frame)
  if (!is_same_map) {
    abort(
      "The earlier design has a minimum distance, so {.arg x} must be a map in the same coordinate
       reference system.",
      "Convert it with {.fn sf::st_as_sf} or {.fn sf::st_transform}."
    )
  }
  new_spacing(record$distance, frame, record$unit == " m")
}

report_new_allocation <- function(design, n) {
  if (is.null(names(n)) && length(names(design$request$n)) > 1) {
    inform(
      "The earlier {.arg n} was given by stratum. This total is allocated in proportion instead,
       so a stratum may lose sites.",
      "To keep your allocation, name {.arg n} by stratum again."
    )
  }
}

# `min_per_stratum` is a rule for dividing a total, so given sizes or probabilities overrule it.
carried_least <- function(design, n, prob, groups) {
  is_divided <- is.null(names(n)) && (is.null(prob) || is_one_sided(prob))
  least <- if (is_divided) design$request$min_per_stratum %||% 1 else 1
  if (least > 1 && is_count(n) && n < sum(pmin(lengths(groups), least))) {
    abort(
      "{.arg n} is {n}, too few for the earlier design's {.arg min_per_stratum} of {least}.",
      "Raise {.arg n}, or name it by stratum."
    )
  }
  least
}

# The `frame`, `auxiliary` variables, `strata`, `allocation`, `spacing` and `request` of an update.
# `given` has the user's arguments, with NULL for those to be kept.
updated_population <- function(design, given, env) {
  is_new_frame <- !is.null(given$x)
  vars <- given$vars %||% earlier_vars(design, env)
  frame <- design$frame
  if (is_new_frame) frame <- as_frame(given$x, vars, strata = given$strata)
  check_sample_columns(frame, c(sample_columns, ".kept"))
  keeps_strata <- is.null(given$strata)
  strata <- as_strata(given$strata, frame) %||% carried_strata(design, frame, is_new_frame, env)
  groups <- stratum_rows(strata, frame_size(frame))
  n <- with_stratum_names(given$n %||% carried_n(design, strata, keeps_strata), strata)
  check_not_one_area(frame, n)
  if (keeps_strata) report_new_allocation(design, n)
  least <- carried_least(design, n, given$prob, groups)
  carried <- if (is.null(given$prob)) {
    carried_prob(design, frame, is_new_frame, n, groups, least, env)
  }
  prob <- given$prob %||% carried$prob
  allocation <- allocate(n, prob, frame, groups, least)

  request <- request_record(frame, n, given$prob, given$strata, least)
  request$prob <- carried$text %||% request$prob
  if (keeps_strata && !is.null(strata)) request$strata <- design$request$strata %||% NA_character_
  list(
    frame = frame, strata = strata, groups = groups, allocation = allocation, request = request,
    auxiliary = carried_auxiliary(design, given, vars, frame, strata, carried_costs(prob, frame)),
    spacing = carried_spacing(design, frame)
  )
}

carried_auxiliary <- function(design, given, vars, frame, strata, costs) {
  earlier <- design$auxiliary
  scale <- given$scale %||% if (is.null(given$vars)) earlier$scaled
  if (is.null(given$vars) && !is.null(earlier)) {
    if (is.null(given$x) && identical(scale, earlier$scaled) && is.null(costs)) {
      return(earlier)
    }
    check_carried_columns(vars, frame, "vars")
  }
  auxiliary_data(frame, vars, scale %||% TRUE, strata = strata, costs = costs)
}

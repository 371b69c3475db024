# The arguments that an update takes over from the earlier design.

abort_not_carried <- function(arg, cause, env = parent.frame()) {
  abort(
    paste0("The earlier design's {.arg ", arg, "} cannot be carried over: ", cause, "."),
    paste0("Give {.arg ", arg, "} again."),
    env = env
  )
}

# The earlier `vars`, `prob` or `strata` as a formula for a `frame`, or NULL if it had none. Its
# functions and values are looked for in the user's `env`, and then in the attached packages. They
# must give the earlier frame what they gave it before.
carried_formula <- function(design, arg, frame, env) {
  side <- design$specification[[arg]]
  if (is.null(side)) {
    return(NULL)
  }
  if (!is.language(side)) abort_not_carried(arg, "it was not kept as a formula")
  used <- intersect(all.vars(side), names(design$frame$data))
  absent <- setdiff(used, c(names(frame$data), if (frame$kind != "table") "geometry"))
  if (length(absent) > 0) abort_not_carried(arg, "{.arg x} has no column {.var {absent}}")
  taken <- intersect(setdiff(all.vars(side), c(used, "geometry")), names(frame$data))
  if (length(taken) > 0) {
    abort_not_carried(arg, "{.var {taken}} was a value of yours, and is now a column of {.arg x}")
  }
  if (length(used) == 0 && !"geometry" %in% all.vars(side)) {
    abort_not_carried(arg, "it was not a formula in the columns of its frame")
  }
  formulas <- lapply(
    list(env, parent.env(globalenv())), stats::as.formula, object = call("~", side)
  )
  if (all(all.names(side) %in% c("+", "geometry", used))) {
    return(formulas[[1]])
  }
  Find(function(formula) has_same_meaning(formula, design, arg), formulas) %||%
    abort_not_carried(arg, "{.code {deparse1(side)}} no longer gives the values that it gave")
}

has_same_meaning <- function(formula, design, arg) {
  frame <- design$frame
  is_near <- function(found, kept) max(abs(found - kept)) <= file_rounding * max(abs(kept))
  compared <- function() {
    switch(arg,
      strata = identical(as.character(as_strata(formula, frame)), as.character(design$strata)),
      prob = is_near(
        proportions(size_measure(formula, frame)), proportions(design$specification$sizes)
      ),
      vars = {
        kept <- design$auxiliary
        found <- auxiliary_data(frame, formula, kept$scaled, strata = design$strata)$matrix
        rows <- thinned_rows(nrow(found))
        all(apply(found[rows, , drop = FALSE], 2, function(column) {
          any(apply(kept$matrix[rows, , drop = FALSE], 2, is_near, found = column))
        }))
      }
    )
  }
  isTRUE(tryCatch(suppressWarnings(suppressMessages(compared())), error = function(cause) FALSE))
}

# A total, or the sizes by stratum if they were given so and the strata are kept.
carried_n <- function(design, strata, keeps_strata) {
  sizes <- earlier_sizes(design)
  given <- design$specification$n %||% sizes
  if (!keeps_strata || is.null(strata) || is.null(names(given))) {
    return(sum(sizes))
  }
  if (!setequal(names(sizes), levels(strata))) abort_not_carried("n", "{.arg x} has other strata")
  sizes
}

earlier_sizes <- function(design) {
  if (design$method == "earlier") design$sizes else part_sizes(design)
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
  # The caller warns of any units with probability 0.
  suppressWarnings(allocate(n, NULL, design$frame, groups, least, sizes)$prob)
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
  if (is.null(names(n)) && length(names(design$specification$n)) > 1) {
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
  least <- if (is_divided) design$specification$min_per_stratum else 1
  if (least > 1 && is_count(n) && n < sum(pmin(lengths(groups), least))) {
    abort(
      "{.arg n} is {n}, too few for the earlier design's {.arg min_per_stratum} of {least}.",
      "Raise {.arg n}, or name it by stratum."
    )
  }
  least
}

# specified_population() for an update. `given` has the user's arguments, with NULL for those to be
# kept.
updated_population <- function(design, given, env) {
  is_new_frame <- !is.null(given$x)
  specification <- design$specification
  frame <- design$frame
  vars <- given$vars
  scale <- given$scale %||% if (is.null(vars)) design$auxiliary$scaled
  if (is_new_frame) {
    vars <- vars %||% carried_formula(design, "vars", frame, env)
    frame <- kept_frame(given$x, vars, given$strata)
  }
  check_sample_columns(frame, c(sample_columns, ".kept"))
  keeps_strata <- is.null(given$strata)
  strata <- if (keeps_strata && !is_new_frame) {
    design$strata
  } else {
    as_strata(given$strata %||% carried_formula(design, "strata", frame, env), frame)
  }
  groups <- stratum_rows(strata, frame_size(frame))
  n <- with_stratum_names(given$n %||% carried_n(design, strata, keeps_strata), strata)
  if (keeps_strata) report_new_allocation(design, n)
  least <- carried_least(design, n, given$prob, groups)
  prob <- given$prob %||% if (is_new_frame) {
    carried_formula(design, "prob", frame, env)
  } else if (identical(specification$prob, NA)) {
    rescaled_prob(design, n, groups, least)
  }

  costs <- carried_costs(prob, frame)
  auxiliary <- design$auxiliary
  is_kept <- all(
    !is_new_frame, is.null(given$vars %||% costs), !is.null(auxiliary),
    identical(scale, auxiliary$scaled)
  )
  if (!is_kept) {
    vars <- given$vars %||% carried_formula(design, "vars", frame, env)
    auxiliary <- auxiliary_data(frame, vars, scale %||% TRUE, strata = strata, costs = costs)
    specification["vars"] <- new_specification(frame, n, vars, NULL, NULL)["vars"]
  }
  specification$n <- n
  specification["prob"] <- list(specified(given$prob) %||% specification$prob)
  specification["strata"] <- list(specified(given$strata) %||% specification$strata)
  if (!is.null(prob)) specification["sizes"] <- list(NULL)
  specified_population(
    specification, frame, auxiliary, strata, prob, carried_spacing(design, frame), least
  )
}

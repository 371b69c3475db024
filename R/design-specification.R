# The one record of what was asked of a design, from which dbd() and update_design() both build.

# A `specification` has the arguments `n`, `vars`, `prob`, `strata` and `min_per_stratum`. A formula
# is kept as its right side, so that no environment is saved. NA stands for what the frame alone
# does not give: a vector, or a formula that is not known. `sizes` has the values of a formula in
# `prob`.
new_specification <- function(frame, n, vars, prob, strata, min_per_stratum = 1) {
  # Any warning comes when the variables are read.
  terms <- if (!isFALSE(vars)) suppressWarnings(select_terms(vars, frame, "vars"))
  list(
    n = n, vars = if (!is.null(terms)) joined_terms(terms, frame), prob = specified(prob),
    strata = specified(strata),
    min_per_stratum = as.double(check_count(min_per_stratum, "min_per_stratum")), sizes = NULL
  )
}

specified <- function(argument) {
  if (is_one_sided(argument)) rlang::zap_srcref(argument[[2]]) else if (!is.null(argument)) NA
}

# The location has one name in all frames. Terms are joined in halves, since a frame may have more
# columns than R can nest calls.
joined_terms <- function(terms, frame) {
  if (length(terms) == 1) {
    others <- setdiff(names(frame$data), frame$geometry)
    is_location <- identical(names(terms), frame$geometry) && !"geometry" %in% others
    return(if (is_location) quote(geometry) else rlang::zap_srcref(terms[[1]]))
  }
  first <- seq_len(length(terms) %/% 2)
  call("+", joined_terms(terms[first], frame), joined_terms(terms[-first], frame))
}

# What a design is built for: the `frame`, with its `auxiliary` variables, its `strata` and their
# `groups` of rows, the `allocation` and any `spacing`.
new_population <- function(frame, auxiliary, strata, allocation, spacing = NULL) {
  list(
    frame = frame, auxiliary = auxiliary, strata = strata, allocation = allocation,
    groups = stratum_rows(strata, frame_size(frame)), spacing = spacing
  )
}

with_stratum_names <- function(n, strata) {
  if (!is.null(strata) && is.numeric(n) && !is.null(names(n))) {
    names(n) <- stratum_names(names(n), strata)
  }
  n
}

# new_population() for a `specification`, whose `prob` is given as an argument, or as its `sizes`.
specified_population <- function(specification, frame, auxiliary, strata, prob, spacing = NULL,
                                 least = specification$min_per_stratum) {
  n <- with_stratum_names(specification$n, strata)
  check_not_one_area(frame, n)
  groups <- stratum_rows(strata, frame_size(frame))
  allocation <- allocate(n, default_prob(prob, frame), frame, groups, least, specification$sizes)
  specification$n <- stats::setNames(as.double(n), names(n))
  specification["sizes"] <- list(
    if (!is.null(specification$prob)) rlang::duplicate(allocation$measure)
  )
  population <- new_population(frame, auxiliary, strata, allocation, spacing)
  c(population, list(specification = specification))
}

is_sound_specification <- function(specification, design) {
  is_argument <- function(argument) {
    is.null(argument) || is.language(argument) || is.atomic(argument)
  }
  sizes <- specification$sizes
  all(
    c("n", "vars", "prob", "strata", "sizes") %in% names(specification),
    is.null(specification$n) || is_finite_doubles(specification$n),
    vapply(specification[c("vars", "prob", "strata")], is_argument, TRUE),
    is_count(specification$min_per_stratum),
    is.null(sizes) || (is_finite_doubles(sizes, length(design$prob)) && min(sizes) >= 0)
  )
}

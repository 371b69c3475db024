is_number_within <- function(value, min, max) {
  is_number <- is.numeric(value) && length(value) == 1 && !is.object(value) && is.finite(value)
  is_number && value >= min && value <= max
}

is_count <- function(value, min = 1, max = .Machine$integer.max) {
  is_number_within(value, min, max) && value == trunc(value)
}

# A number that is whole but for rounding, such as 0.07 * 100, as that whole number. Anything else
# is returned as it is.
nearest_whole <- function(value) {
  if (is.double(value) && !is.object(value)) {
    is_whole <- abs(value - round(value)) <= pmin(relative_rounding * abs(value), file_rounding)
    value[which(is_whole)] <- round(value[which(is_whole)])
  }
  value
}

check_count <- function(value, arg, min = 1, max = .Machine$integer.max, hint = NULL) {
  value <- nearest_whole(value)
  if (!is_count(value, min, max)) {
    abort(
      "{.arg {arg}} must be a whole number from {min} to {big(max)}, not {describe(value)}.",
      hint
    )
  }
  if (max > .Machine$integer.max) as.double(value) else as.integer(value)
}

check_number <- function(value, arg, min, max = Inf) {
  if (!is_number_within(value, min, max)) {
    abort(paste0(
      "{.arg {arg}} must be a finite number from {min}", if (is.finite(max)) " to {max}",
      ", not {describe(value)}."
    ))
  }
  as.double(value)
}

is_flag <- function(value) {
  is.logical(value) && length(value) == 1 && !is.na(value)
}

check_flag <- function(value, arg) {
  if (!is_flag(value)) {
    abort("{.arg {arg}} must be {.code TRUE} or {.code FALSE}, not {describe(value)}.")
  }
  value[[1]]
}

is_choice <- function(value, choices) {
  is.character(value) && length(value) == 1 && !is.na(match(value, choices))
}

check_choice <- function(value, arg, choices) {
  if (!is_choice(value, choices)) {
    abort("{.arg {arg}} must be one of {toString(quoted(choices))}, not {describe(value)}.")
  }
  value[[1]]
}

# Refuses a call that leaves out an argument without a default.
check_given <- function() {
  caller <- parent.frame()
  defaults <- formals(sys.function(sys.parent()))
  for (arg in setdiff(names(defaults)[vapply(defaults, rlang::is_missing, TRUE)], "...")) {
    # The function itself is in the call, since the caller may have an argument `missing`.
    if (eval(as.call(list(missing, as.name(arg))), caller)) {
      abort("{.arg {arg}} is missing, and has no default.", "Give it: see the help page.")
    }
  }
}

check_dots_empty <- function(...) {
  if (...length() == 0) {
    return(invisible())
  }
  named <- setdiff(...names(), c("", NA))
  if (length(named) > 0) {
    abort("Unknown argument{?s} {.arg {named}}.", "{.arg ...} must be empty. Check the spelling.")
  }
  abort("{.arg ...} must be empty.", "Give the arguments after {.arg ...} by name.")
}

check_installed <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort(
      "The package {.pkg {package}} is needed {purpose}.",
      "Install it with {.code install.packages(\"{package}\")}."
    )
  }
}

check_memory <- function(bytes, what, hint, env = parent.frame()) {
  # What a laptop can spare.
  default_limit <- 4e9
  limit <- getOption("dbdtc.max_memory", default_limit)
  limit <- check_number(limit, "options(dbdtc.max_memory)", 0)
  if (bytes > limit) {
    sizes <- paste(vapply(signif(c(bytes, limit) / 1e9, 2), big, ""), "GB")
    abort(
      paste0(what, " needs about ", sizes[1], " of memory, and the limit is ", sizes[2], "."),
      paste(hint, "With more memory, raise {.code options(dbdtc.max_memory)}."),
      env = env
    )
  }
}

is_one_sided <- function(value) {
  inherits(value, "formula") && length(value) == 2
}

# Whether all values agree, up to rounding.
is_constant <- function(values) {
  length(values) == 0 || max(values) - min(values) <= relative_rounding * abs(values[1])
}

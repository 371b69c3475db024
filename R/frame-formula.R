# What a one-sided formula selects.

formula_terms <- function(formula, columns, frame, arg) {
  if (is_location_alias("geometry", frame)) {
    alias <- list(geometry = as.name(frame$geometry))
    formula[[2]] <- do.call(substitute, list(formula[[2]], alias))
  }
  hidden <- if (".unit" %in% columns) own_columns else c(sample_columns, ".measure")
  everything <- setdiff(columns, c(hidden, "", NA))
  template <- new_table(`names<-`(rep(list(logical()), length(everything)), everything), 0)
  check_columns(formula_columns(formula[[2]], environment(formula)), c(columns, "."), arg)
  parsed <- tryCatch(stats::terms(formula, data = template), error = function(cause) {
    abort("{.arg {arg}} is not a valid formula.", "Wrap arithmetic in {.fn I}.", parent = cause)
  })
  if (any(attr(parsed, "order") > 1) || !is.null(attr(parsed, "offset"))) {
    abort(
      "{.arg {arg}} has an interaction or an offset.",
      "Join variables with {.code +}, and wrap arithmetic in {.fn I}: {.code ~ a + I(b / c)}."
    )
  }
  if (length(attr(parsed, "order")) == 0) {
    return(list())
  }
  check_no_arithmetic(formula[[2]], everything, frame, arg)
  positions <- apply(attr(parsed, "factors") > 0, 2, which)
  terms <- as.list(attr(parsed, "variables"))[-1][positions]
  `names<-`(terms, vapply(terms, deparse1, ""))
}

# A formula reads `after - before` as `after`, and `a^2` as `a`. Among the auxiliary variables that
# spoils no probability, so there it is a warning.
check_no_arithmetic <- function(expression, everything, frame, arg) {
  harmless <- if (arg == "vars") c("0", "1", frame$geometry)
  walk <- function(part) {
    operator <- if (is.call(part)) deparse1(part[[1]]) else ""
    if (!operator %in% c("+", "-", "(")) {
      label <- deparse1(part)
      is_idle <- is.numeric(part) || operator %in% c("^", "*", "/", ":", "%in%")
      if (is_idle && !label %in% harmless) report_arithmetic(expression, arg)
      return(if (label == ".") everything else label)
    }
    sides <- lapply(as.list(part)[-1], walk)
    if (operator != "-") {
      return(unlist(sides))
    }
    kept <- if (length(sides) == 2) sides[[1]]
    removed <- sides[[length(sides)]]
    if (!all(removed %in% c(kept, harmless, own_columns))) report_arithmetic(part, arg)
    setdiff(kept, removed)
  }
  walk(expression)
}

report_arithmetic <- function(part, arg) {
  (if (arg == "vars") warn else abort)(
    "{.code {deparse1(part)}} in {.arg {arg}} is not arithmetic: a formula adds and removes
     variables.",
    "To compute with them, write {.code I({deparse1(part)})}."
  )
}

# The names in a formula that must be columns. Inside a call, as in I(x / k), a name may also be a
# value from the formula's environment.
formula_columns <- function(expression, env) {
  if (!is.call(expression)) {
    return(all.vars(expression))
  }
  if (deparse1(expression[[1]]) %in% c("+", "-", "(")) {
    return(unlist(lapply(as.list(expression)[-1], formula_columns, env)))
  }
  if (any(c("$", "@", "function") %in% all.names(expression))) {
    return(character())
  }
  is_value <- function(name) !is.function(get0(name, env %||% baseenv(), ifnotfound = identity))
  Filter(Negate(is_value), all.vars(expression))
}

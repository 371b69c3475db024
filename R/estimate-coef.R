#' Coefficients, confidence limits and covariances of a table of estimates
#'
#' For a table from [estimate_population()] or [estimate_change()], `coef()` gives the estimates as
#' a named vector, `confint()` their intervals, and `vcov()` their covariance matrix. A name joins
#' the row's domain, variable, category and statistic, and for a change its quantity and times.
#' `tidy()`, from the generics or the broom package, gives the table with broom's column names.
#'
#' `vcov()` needs a table that was made with `covariance = TRUE`. Its diagonal has the squared
#' standard errors. The correlations are those of the sites' residuals, so the variance that it
#' gives a sum of rows is near that of the same sum estimated as one variable, and not equal to it.
#' Where you can, estimate a difference as one variable, as in `~ I(after - before)`. The changes
#' and the trend of one variable follow exactly from the covariances of its levels. An estimate
#' without a standard error has `NA` in its row and column.
#'
#' @param object,x A table of estimates, or some of its rows.
#' @param parm The rows: their names or numbers, negative numbers to leave some out, or a logical
#'   value for each. All of them by default.
#' @param complete Whether to keep the rows that have no estimate.
#' @param level,conf.level The confidence level, which must be `NULL` or that of the table. Most
#'   intervals are not a multiple of the standard error, so for another level estimate again with
#'   `level`.
#' @param conf.int Whether to give the intervals.
#' @param ... Must be empty, except for `tidy()`, which ignores it as broom's methods do.
#' @returns `coef()` gives a named vector. `confint()` gives a matrix with a row for each estimate
#'   and its two limits. Its columns are `lower` and `upper` if the table was edited or joined to
#'   another, and otherwise percentages. `vcov()` gives a matrix with a row and a column for each
#'   estimate. `tidy()` gives a data frame with the names in `term`, and the table's columns:
#'   `se`, `lower` and `upper` become `std.error`, `conf.low` and `conf.high`, and `statistic`
#'   becomes `type`, since broom keeps that name for a test statistic.
#' @examples
#' design <- dbd(meuse_population(), n = 27, vars = ~ x + y + elev)
#' estimates <- estimate_population(design, draw_sample(design), ~zinc,
#'   statistics = "mean", by = ~lime, covariance = TRUE
#' )
#' coef(estimates)
#' confint(estimates)
#'
#' # The difference between the two domains, and its standard error.
#' contrast <- c(-1, 1)
#' sum(contrast * coef(estimates))
#' sqrt(drop(contrast %*% vcov(estimates) %*% contrast))
#' @export
coef.dbd_estimates <- function(object, ..., complete = TRUE) {
  check_dots_empty(...)
  check_result_columns(object, "estimate")
  estimates <- stats::setNames(object$estimate, estimate_names(object))
  estimates[check_flag(complete, "complete") | !is.na(estimates)]
}

#' @rdname coef.dbd_estimates
#' @export
coef.dbd_change <- function(object, ..., complete = TRUE) {
  coef.dbd_estimates(object, ..., complete = complete)
}

#' @rdname coef.dbd_estimates
#' @export
confint.dbd_estimates <- function(object, parm, level = NULL, ...) {
  check_dots_empty(...)
  check_result_columns(object, c("estimate", "lower", "upper"))
  own <- if (!is.null(recorded_rows(object))) attr(object, "level")
  if (!is.null(level) && !isTRUE(all.equal(level, own))) {
    found <- if (is.null(own)) {
      "been edited or joined to another, so its level is not known"
    } else {
      paste("intervals at", own)
    }
    abort(
      "{.arg level} is {describe(level)}, but the table has {found}.",
      "Estimate again with that {.arg level}: most intervals are not a multiple of the standard
       error."
    )
  }
  tail <- (1 - own) / 2
  percents <- format(100 * c(tail, 1 - tail), trim = TRUE, scientific = FALSE, digits = 3)
  limits <- cbind(object$lower, object$upper)
  dimnames(limits) <- list(
    estimate_names(object), if (is.null(own)) c("lower", "upper") else paste(percents, "%")
  )
  if (missing(parm)) limits else chosen_limits(limits, parm)
}

chosen_limits <- function(limits, parm) {
  is_omission <- is.numeric(parm) && length(parm) > 0 && all(-parm %in% seq_len(nrow(limits)))
  if (is_omission || (is.logical(parm) && all(length(parm) == nrow(limits), !is.na(parm)))) {
    parm <- seq_len(nrow(limits))[parm]
  }
  known <- if (is.numeric(parm)) seq_len(nrow(limits)) else rownames(limits)
  if (!is.atomic(parm) || !all(parm %in% known)) {
    abort(
      "{.arg parm} must name or number rows of the table, not be {describe(parm)}.",
      "The rows are {enumerate(quoted(rownames(limits)))}."
    )
  }
  limits[match(parm, known), , drop = FALSE]
}

#' @rdname coef.dbd_estimates
#' @export
confint.dbd_change <- function(object, parm, level = NULL, ...) {
  confint.dbd_estimates(object, parm, level, ...)
}

#' @rdname coef.dbd_estimates
#' @importFrom stats vcov
#' @export
vcov.dbd_estimates <- function(object, ..., complete = TRUE) {
  check_dots_empty(...)
  check_result_columns(object, c("estimate", "se"))
  covariance <- attr(object, "covariance", exact = TRUE)
  if (is.null(covariance)) {
    abort(
      "{.arg object} has no covariances.",
      if (inherits(object, c("dbd_accuracy", "dbd_small_areas"))) {
        "Only {.fn estimate_population} and {.fn estimate_change} give them."
      } else {
        "Estimate with {.code covariance = TRUE}, and keep all columns of the table."
      }
    )
  }
  at <- match(estimate_names(object), rownames(covariance))
  is_edited <- any(object$se^2 != diag(covariance)[at], na.rm = TRUE)
  if (anyNA(at) || is_edited || is.null(recorded_rows(object))) {
    abort(
      "{.arg object} has been edited or joined to another table, so its covariances are not known.",
      "Estimate all its variables and domains in one call, with {.code covariance = TRUE}."
    )
  }
  at <- at[check_flag(complete, "complete") | !is.na(object$estimate)]
  covariance[at, at, drop = FALSE]
}

#' @rdname coef.dbd_estimates
#' @export
vcov.dbd_change <- function(object, ..., complete = TRUE) {
  vcov.dbd_estimates(object, ..., complete = complete)
}

# nolint start: object_name_linter.
#' @rdname coef.dbd_estimates
#' @exportS3Method generics::tidy
tidy.dbd_estimates <- function(x, conf.int = TRUE, conf.level = NULL, ...) {
  stats::confint(x, level = conf.level)
  columns <- as.list(x)
  if (!check_flag(conf.int, "conf.int")) columns[c("lower", "upper")] <- NULL
  renamed <- c(statistic = "type", se = "std.error", lower = "conf.low", upper = "conf.high")
  is_renamed <- names(columns) %in% names(renamed)
  # A domain whose name is one of the new ones gets a number.
  kept <- make.unique(c("term", renamed, names(columns)[!is_renamed]))
  names(columns)[is_renamed] <- renamed[names(columns)[is_renamed]]
  names(columns)[!is_renamed] <- utils::tail(kept, sum(!is_renamed))
  new_table(c(list(term = estimate_names(x)), columns))
}

#' @rdname coef.dbd_estimates
#' @exportS3Method generics::tidy
tidy.dbd_change <- function(x, conf.int = TRUE, conf.level = NULL, ...) {
  tidy.dbd_estimates(x, conf.int, conf.level, ...)
}
# nolint end

check_result_columns <- function(object, needed) {
  naming <- c(if (!inherits(object, "dbd_accuracy")) "variable", "category", "statistic")
  lacking <- setdiff(c(naming, needed), names(object))
  if (length(lacking) > 0) {
    abort("{.arg object} lacks the column{?s} {.var {lacking}}.", "Keep all columns of the table.")
  }
}

# "north:zinc:mean", or "zinc:mean:change:2025:2026".
estimate_names <- function(table) {
  columns <- as.list(table)[seq_len(match("statistic", names(table)))]
  if (inherits(table, "dbd_change") && all(c("quantity", "from", "to") %in% names(table))) {
    from <- replace(time_labels(table$from), table$quantity == "level", NA)
    columns <- c(columns, list(table$quantity, from, time_labels(table$to)))
  }
  pieces <- do.call(cbind, lapply(columns, code_names))
  vapply(seq_len(nrow(table)), function(row) {
    paste(stats::na.omit(pieces[row, ]), collapse = ":")
  }, "")
}

#' Coefficients and confidence limits of a table of estimates
#'
#' `coef()` gives the estimates of a table from [estimate_population()] or [estimate_change()] as a
#' named vector, and `confint()` gives their intervals as a matrix. A name joins the row's domain,
#' variable, category and statistic, and for a change its quantity and times.
#'
#' @param object A table of estimates, or some of its rows.
#' @param parm The names or the numbers of the rows. All of them by default.
#' @param level The confidence level, which must be `NULL` or that of the table. Most intervals are
#'   not a multiple of the standard error, so for another level estimate again with `level`.
#' @param ... Must be empty.
#' @returns A named vector, or a matrix with a row for each estimate and its two limits. Its columns
#'   are `lower` and `upper` if the table was edited or joined to another, and otherwise
#'   percentages.
#' @examples
#' design <- dbd(meuse_population(), n = 27, vars = ~ x + y + elev)
#' estimates <- estimate_population(design, draw_sample(design), ~ zinc + lead)
#' coef(estimates)
#' confint(estimates)
#' @export
coef.dbd_estimates <- function(object, ...) {
  check_dots_empty(...)
  check_result_columns(object, "estimate")
  stats::setNames(object$estimate, estimate_names(object))
}

#' @rdname coef.dbd_estimates
#' @export
coef.dbd_change <- function(object, ...) {
  coef.dbd_estimates(object, ...)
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
  percents <- if (!is.null(own)) format(100 * (1 + c(-own, own)) / 2, trim = TRUE, digits = 3)
  limits <- cbind(object$lower, object$upper)
  dimnames(limits) <- list(
    estimate_names(object), if (is.null(own)) c("lower", "upper") else paste(percents, "%")
  )
  if (missing(parm)) {
    return(limits)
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

check_result_columns <- function(object, needed) {
  lacking <- setdiff(c("variable", "category", "statistic", needed), names(object))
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

# The table that the user gets.

detail_columns <- c("df", "deff", "interval", "flag")

# `keys` has the domains' values of `by`. The attribute "method" is for describe_methods().
new_result <- function(table, keys, columns, class, request, method) {
  if (request$details) {
    table$flag <- row_flags(table)
    table$interval[is.na(table$lower)] <- NA
    columns <- c(columns, detail_columns)
  }
  result <- new_table(c(lapply(keys, `[`, table$domain), table[columns]), length(table$domain))
  structure(result, class = c(class, "data.frame"), level = request$level, method = method)
}

# How a table was made, in plain data: the `request`'s choices, the text of each formula that was
# `asked`, the `columns` of `y`, the `intervals` that occur, and for each of the `rounds` a summary
# of its design and the counts of its sites.
method_record <- function(table, rounds, asked, request, times = NULL) {
  as_text <- function(selection) {
    if (is_one_sided(selection)) deparse1(selection[[2]]) else toString(selection)
  }
  in_any <- function(is_so) any(vapply(rounds, is_so, TRUE))
  record <- list(
    request = request[intersect(c("variance", "missing", "method", "relative"), names(request))],
    asked = lapply(Filter(length, asked), as_text), times = times,
    columns = term_columns(rounds[[1]]$sample$terms),
    intervals = unique(new_table(table[c("variable", "statistic", "interval")])[!is.na(table$lower), ]),
    has_gaps = in_any(function(round) any(round$study$gaps, round$study$per_gaps)),
    has_measure = in_any(function(round) !identical(round$sample$frame_measure, 1)),
    is_pooled = in_any(function(round) {
      panel_count(round$sample$sites, round$design) != panel_total(round$design)
    }),
    designs = lapply(rounds, function(round) design_fingerprint(round$design)),
    counts = lapply(rounds, function(round) site_counts(round$sample, round$design))
  )
  structure(record, class = "dbd_method")
}

# Tables with the same figures are equal, however they were asked for.
#' @method all.equal dbd_method
#' @export
all.equal.dbd_method <- function(target, current, ...) { # nolint: object_name_linter.
  TRUE
}

# Enough to tell one design from another.
design_fingerprint <- function(design) {
  firsts <- unlist(lapply(design$parts, function(part) part$samples[, 1]), use.names = FALSE)
  c(length(design$prob), length(firsts), sum(as.double(firsts)^2), sum(part_supports(design)))
}

site_counts <- function(sample, design) {
  sites <- sample$sites
  panels <- panel_count(sites, design)
  c(
    vapply(setdiff(statuses, "unused"), function(status) sum(sites$status == status), 1L),
    substituted = length(replaced_sites(sites)), panels = panels * (is_nested(design) || panels > 1),
    certain_lost = sum(
      design$prob[sites$row] == 1 & (sites$status == "nonresponse" | sites$visited != sites$row)
    )
  )
}

#' Coefficients and confidence limits of a table of estimates
#'
#' `coef()` gives the estimates of a table from [estimate_population()] or [estimate_change()] as a
#' named vector, and `confint()` gives their intervals as a matrix. A name joins the row's domain,
#' variable, category and statistic, and for a change its quantity and times.
#'
#' @param object A table of estimates, or some of its rows.
#' @param parm The names or the numbers of the rows. All of them by default.
#' @param level The confidence level, which must be that of the table. Most intervals are not a
#'   multiple of the standard error, so for another level estimate again with `level`.
#' @param ... Must be empty.
#' @returns A named vector, or a matrix with a row for each estimate and its two limits.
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
confint.dbd_estimates <- function(object, parm, level = attr(object, "level"), ...) {
  check_dots_empty(...)
  check_result_columns(object, c("lower", "upper"))
  own <- attr(object, "level")
  if (!isTRUE(all.equal(level, own))) {
    abort(
      "{.arg level} is {describe(level)}, but the table has
       {if (is.null(own)) 'lost its level' else paste('intervals at', own)}.",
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
confint.dbd_change <- function(object, parm, level = attr(object, "level"), ...) {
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

# The table that the user gets.

detail_columns <- function(request) {
  of_rows <- if (request$has_within) c("rows", "deff_rows")
  if (request$details) c("df", "deff", "interval", "flag", of_rows)
}

# `keys` has the domains' values of `by`. The attribute "method" is for describe_methods().
new_result <- function(table, keys, columns, class, request, method) {
  if (request$details) {
    table$flag <- row_flags(table)
    table$interval[is.na(table$lower)] <- NA
    table$deff_rows <- ifelse(table$simple_rows > 0, table$se^2 / table$simple_rows, NA_real_)
    columns <- c(columns, detail_columns(request))
  }
  result <- new_table(c(lapply(keys, `[`, table$domain), table[columns]), length(table$domain))
  class(result) <- c(class, "data.frame")
  result <- structure(result, level = request$level, method = method)
  if (request$covariance) {
    covariance <- covariance_matrix(table$terms, table$se)
    attr(result, "covariance") <- `dimnames<-`(covariance, rep(list(estimate_names(result)), 2))
  }
  result
}

# How a table was made, in plain data: the `request`'s choices, the text of each formula that was
# `asked`, the `columns` of `y`, some columns of its `rows`, and for each of the `rounds` a summary
# of its design and the counts of its sites.
method_record <- function(table, rounds, asked, request, times = NULL) {
  as_text <- function(selection) {
    if (is_one_sided(selection)) deparse1(selection[[2]]) else toString(selection)
  }
  kept <- c("estimate", "lower", "interval", "note", "is_fitted", "is_predicted")
  in_any <- function(is_so) any(vapply(rounds, is_so, TRUE))
  record <- list(
    request = c(
      list(variance = unique(vapply(rounds, `[[`, "", "variance"))),
      request[intersect(c("missing", "method", "relative"), names(request))]
    ),
    margins = lapply(rounds, function(round) unique(round$margins$name)),
    keeps_sum = in_any(function(round) isFALSE(round$margins$has_counts)),
    asked = lapply(Filter(length, asked), as_text), times = times,
    columns = term_columns(rounds[[1]]$sample$terms),
    rows = new_table(table[intersect(kept, names(table))]),
    unit = if (is.null(asked$measure)) total_unit(rounds[[1]]$design$frame, rounds[[1]]$sample),
    has_panel_domains = in_any(function(round) length(unlist(round$domains$panels)) > 0),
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

# The record's `rows` that a table has, or NULL if it has lost the record or has others. Tables that
# are joined keep the attributes of the first.
recorded_rows <- function(table) {
  method <- attr(table, "method", exact = TRUE)
  if (inherits(method, "dbd_method") && all(c("estimate", "lower") %in% names(table))) {
    figures <- function(rows) paste(rows$estimate, rows$lower)
    at <- match(figures(table), figures(method$rows))
    if (!anyNA(at)) method$rows[at, ]
  }
}

# subset() names all the columns, which would drop the attributes.
#' @export
`[.dbd_estimates` <- function(x, ...) {
  result <- NextMethod()
  if (is.data.frame(result) && identical(names(result), names(x))) {
    for (name in c("level", "method", "covariance")) attr(result, name) <- attr(x, name)
  }
  result
}

#' @export
`[.dbd_change` <- `[.dbd_estimates`

# Tables with the same figures are equal, however they were asked for.
#' @method all.equal dbd_method
#' @export
all.equal.dbd_method <- function(target, current, ...) { # nolint: object_name_linter.
  TRUE
}

# The same for testthat's comparisons.
#' @exportS3Method waldo::compare_proxy
compare_proxy.dbd_method <- function(x, path = "x") { # nolint: object_name_linter.
  list(object = NULL, path = path)
}

# Enough to tell one design from another.
design_fingerprint <- function(design) {
  if (design$method == "earlier") {
    return(design_mark(design))
  }
  firsts <- unlist(lapply(design$parts, function(part) part$samples[, 1]), use.names = FALSE)
  c(length(design$prob), length(firsts), sum(as.double(firsts)^2), sum(part_supports(design)))
}

# A prime that keeps a sum of unit numbers within the integers.
checksum_modulus <- 1009L

site_counts <- function(sample, design) {
  sites <- sample$sites
  sites$status <- sample$outcomes %||% sites$status
  panels <- panel_count(sites, design)
  c(
    vapply(setdiff(statuses, "unused"), function(status) sum(sites$status == status), 1L),
    substituted = length(replaced_sites(sites)),
    panels = panels * (is_nested(design) || panels > 1),
    beyond = if (is_nested(design)) 0L else max(sum(part_sizes(design)) - length(sites$row), 0L),
    absent_rows = length(sample$absent$site), unknown_rows = sample$unknown_rows,
    checksum = sum(sites$row %% checksum_modulus),
    certain_lost = sum(
      design$prob[sites$row] == 1 & (sites$status == "nonresponse" | sites$visited != sites$row)
    )
  )
}

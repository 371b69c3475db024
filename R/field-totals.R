# The argument `totals`: what is known of the population from outside the survey.

# The `margins` have a column of `values` for each number and each category, with a row for each of
# the sample's rows. Each column has its `total` and the `name` of its margin. `has_counts` says
# whether any margin has categories. If the units differ in measure, `extent` has each stratum's.
read_margins <- function(totals, sample, design, assist) {
  if (is.null(totals)) {
    return(NULL)
  }
  check_totals_list(totals)
  if (!is.null(sample$outcomes)) {
    abort(
      "{.var .status} is estimated with the design weights, which {.arg totals} would change.",
      "Leave {.arg totals} out for that estimate."
    )
  }
  known <- with_frame_columns(sample, design, names(totals))
  columns <- select_values(names(totals), known, "totals")
  is_needed <- needs_value(sample)
  margins <- Map(function(given, values, name) {
    check_margin_column(values, name, is_needed, sample)
    is_number <- is.null(dim(given)) && length(given) == 1 && !is.null(as_numbers(values)) &&
      !isTRUE(names(given) %in% c(label_text(values), code_names(unclass(values))))
    (if (is_number) number_margin else category_margin)(given, values, name, is_needed)
  }, totals, columns, names(totals))
  field <- function(name) lapply(margins, `[[`, name)
  counts <- field("total")[unlist(field("has_counts"))]
  check_margins_agree(vapply(counts, sum, 1))
  warn_about_codes(known$data, setdiff(names(totals), names(counts)), is_needed)
  if (is.null(assist)) report_moved_totals(sample, design)
  list(
    values = do.call(cbind, field("values")), total = unlist(field("total"), use.names = FALSE),
    name = rep(names(totals), lengths(field("total"))), has_counts = length(counts) > 0,
    extent = if (!is_constant(sample$frame_measure)) {
      sum_by((design$prob > 0) * sample$frame_measure, stratum_of(design, seq_along(design$prob)))
    }
  )
}

# The bias that raking then leaves is within the chance of one sample, so no sample can show it.
report_moved_totals <- function(sample, design) {
  # It grows with the share of the sites that were lost, and is slight below this.
  least_share <- 0.1
  status <- sample$sites$status[sample$sites$status != "unused"]
  known <- trend_columns(matrix_rows(design$auxiliary$matrix, sample$sites$row))
  if (mean(status %in% c("nonresponse", "unknown")) > least_share && !is_constant(known)) {
    inform(
      "Raking moves the auxiliary totals that were restored for the lost sites, which can leave a
       bias.",
      "To keep them, give the design's auxiliary variables as {.arg assist} too."
    )
  }
}

check_totals_list <- function(totals) {
  is_list <- is.list(totals) && !is.data.frame(totals) && length(totals) > 0
  if (!is_list || !rlang::is_dictionaryish(totals)) {
    repeated <- setdiff(names(totals)[duplicated(names(totals))], "")
    found <- if (!is_list) "not {describe(totals)}" else if (length(repeated) > 0) {
      "and has {.var {repeated}} twice"
    } else {
      "and has one without"
    }
    abort(
      paste0("{.arg totals} must be a list with a different name for each margin, ", found, "."),
      "For example: {.code totals = list(sex = c(female = 51200, male = 48800), income = 3.1e9)}."
    )
  }
}

check_margin_column <- function(values, name, is_needed, sample) {
  if (!is.atomic(values) || !is.null(dim(values))) {
    abort("{.var {name}} in {.arg totals} is {describe(values)}.", "Give numbers or categories.")
  }
  has_gap <- is_needed & (is.na(values) | is.infinite(unclass(values)))
  if (any(has_gap)) {
    abort(
      "{.var {name}} in {.arg totals} is missing or infinite for
       {listing('unit', unique(unit_column(sample$data, 'data')[has_gap]))}.",
      "Raking needs it in every measured row. Fill it in, or mark those rows \"nonresponse\"."
    )
  }
}

number_margin <- function(given, values, name, is_needed) {
  check_not_date(values, name, "totals")
  total <- as_numbers(given)
  if (!isTRUE(is.finite(total)) || is.logical(given)) {
    abort(
      "The total of {.var {name}} in {.arg totals} must be a finite number, not {describe(given)}.",
      "Give its sum over the population in scope."
    )
  }
  list(values = replace(as_numbers(values), !is_needed, 0), total = total, has_counts = FALSE)
}

category_margin <- function(given, values, name, is_needed) {
  counts <- margin_counts(given, name)
  # A labelled column may have its counts by label or by code.
  text <- read_text(label_text(values))
  codes <- read_text(code_names(as.vector(as_codes(values))))
  if (!all(text[is_needed] %in% names(counts)) && any(codes %in% names(counts))) text <- codes
  counts <- counts[counts > 0]
  unlisted <- setdiff(text[is_needed], names(counts))
  if (length(unlisted) > 0) {
    abort(
      "The sample has {.var {name}} {enumerate(quoted(unlisted))}, for which {.arg totals} has no
       count above 0.",
      "Give a count for each category, spelt as in the data. The totals have
       {enumerate(quoted(names(counts)))}."
    )
  }
  unseen <- setdiff(names(counts), text[is_needed])
  if (length(unseen) > 0) {
    abort(
      "{.arg totals} has a count for {.var {name}} {enumerate(quoted(unseen))}, and no measured row
       is in {cli::qty(length(unseen))}{?that category/those categories}.",
      "Merge it with another category, in both the data and the totals."
    )
  }
  # Raking keeps a few copies of each indicator.
  bytes_per_cell <- 50
  check_memory(
    bytes_per_cell * length(text) * length(counts),
    "{.var {name}} in {.arg totals}, with {length(counts)} categories,", "Merge some categories."
  )
  category <- is_needed * match(text, names(counts), 0L)
  list(values = outer(category, seq_along(counts), `==`) + 0, total = counts, has_counts = TRUE)
}

# The counts of a margin as a named vector, from that, a table, or a data frame of two columns.
margin_counts <- function(given, name) {
  categories <- if (length(dim(given)) < 2) names(given)
  if (is.data.frame(given) && ncol(given) == 2) {
    is_count <- vapply(given, function(column) is.numeric(column) && !is.object(column), TRUE)
    first <- match(name, names(given), which.min(is_count))
    categories <- read_column(given[[first]])
    categories <- if (is.object(categories)) label_text(categories) else code_names(categories)
    given <- given[[3 - first]]
  }
  counts <- if (is.atomic(given) && !is.logical(given)) as_numbers(given)
  if (length(categories) == 0 || is.null(counts)) {
    abort(
      "{.var {name}} in {.arg totals} must have the counts of its categories, not
       {describe(given)}.",
      "Give a named vector, a table of one variable, or a data frame of categories and counts. For
       a table of two variables, make one column of both, as with {.fn paste}."
    )
  }
  categories <- read_text(categories)
  is_wrong <- is.na(categories) | duplicated(categories) | !is.finite(counts) | counts < 0
  if (any(is_wrong)) {
    abort(
      "{.var {name}} in {.arg totals} has a blank or repeated category, or a missing or negative
       count: {enumerate(quoted(categories[is_wrong]))}.",
      "Give each category once, with a count of 0 or more."
    )
  }
  stats::setNames(counts, categories)
}

check_margins_agree <- function(sums) {
  if (length(sums) > 1 && diff(range(sums)) > calibration_slack * max(sums) / 2) {
    shown <- prettyNum(sprintf("%.12g", sums), big.mark = ",", decimal.mark = ".")
    abort(
      "The margins of {.arg totals} count different populations:
       {enumerate(paste0('`', names(sums), '` sums to ', shown), Inf)}.",
      "Give them all the same sum. If they differ only by rounding, scale one, as in
       {.code counts * total / sum(counts)}."
    )
  }
}

# The `totals` of each time, from one list for all of them or a list of those named by time.
totals_by_time <- function(totals, labels) {
  is_margins <- function(one) is.list(one) && !is.data.frame(one)
  if (!is_margins(totals) || !any(vapply(totals, is_margins, TRUE))) {
    return(rep(list(totals), length(labels)))
  }
  lacking <- labels[!vapply(totals[labels], is_margins, TRUE)]
  if (length(lacking) > 0 || anyDuplicated(names(totals))) {
    abort(
      "{.arg totals} must be one list of margins, or have one for each time.",
      "Name them {enumerate(quoted(labels), most_times)}."
    )
  }
  unname(totals[labels])
}

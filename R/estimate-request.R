estimate_columns <- c("variable", "category", "statistic", "estimate", "se", "lower", "upper", "n")

# What is asked for, checked. `percentiles` has the share below each, by name.
new_request <- function(statistics, variance, level, missing = "refuse", neighbours = 2L,
                        details = FALSE, covariance = FALSE, within = NULL) {
  if (!is_number_within(level, 0, 1) || level %in% 0:1) {
    abort("{.arg level} must be a number between 0 and 1, such as 0.95, not {describe(level)}.")
  }
  list(
    percentiles = check_statistics(statistics), statistics = as.vector(statistics),
    variance = check_choice(variance, "variance", variance_methods), level = as.double(level),
    missing = check_choice(missing, "missing", c("refuse", "nonresponse", "inapplicable")),
    neighbours = check_count(neighbours, "neighbours"), is_of_paper = FALSE,
    details = check_flag(details, "details"), covariance = check_flag(covariance, "covariance"),
    has_within = !is.null(within)
  )
}

check_statistics <- function(statistics) {
  hint <- "Choose from \"mean\", \"total\", \"ratio\", \"per_unit\", \"median\" and percentiles such
    as \"p10\"."
  if (!is.character(statistics) || length(statistics) == 0 || anyDuplicated(c(statistics))) {
    abort("{.arg statistics} must name different statistics, not be {describe(statistics)}.", hint)
  }
  asked <- setdiff(statistics, c("mean", "total", "ratio", "per_unit"))
  percent <- sub("^median$", "p50", asked)
  is_known <- grepl("^p[0-9]{1,2}([.][0-9]+)?$", percent) & grepl("[1-9]", percent)
  if (!all(is_known)) {
    abort("{.arg statistics} has the unknown {enumerate(quoted(asked[!is_known]))}.", hint)
  }
  stats::setNames(as.double(substring(percent, 2)) / 100, asked)
}

check_per <- function(per, statistics) {
  if (is.null(per) == "ratio" %in% statistics) {
    abort(
      "{.arg per} and the statistic \"ratio\" need each other.",
      "Give both, as in {.code statistics = \"ratio\", per = ~ area}, or neither."
    )
  }
}

check_percentiles_apply <- function(key, request) {
  shares <- unique(key$variable[!key$is_number])
  if (length(request$percentiles) > 0 && length(shares) > 0) {
    is_void <- !any(key$is_number) && length(request$percentiles) == length(request$statistics)
    (if (is_void) abort else inform)(
      "{.var {shares}} {?is/are} categorical or logical, and {?has/have} no percentiles.",
      "The statistic \"mean\" gives the share of each category."
    )
  }
}

check_some_in_scope <- function(sample) {
  if (all(sample$sites$status == "out_of_scope")) {
    abort(
      "Every site is out of scope, so there is nothing to describe.",
      "Check the column {.var .status}."
    )
  }
}

change_columns <- c(
  "variable", "category", "statistic", "quantity", "from", "to", "estimate", "se", "lower", "upper",
  "n"
)

# What kind of thing each column of a study is, which decides its interval.

# Decides once, from the rows of all the `studies`. A column of the `key`
#
# * `is_amount` if no value is negative;
# * `is_share` if it is a category or logical, or has both 0 and 1 and nothing else;
# * `is_events` if it is a share, or has whole numbers from 0 up, with fewer events than rows.
#
# Its ratio to `per`
#
# * `is_subset` if `per` only marks the rows that it is limited to, so that it is a mean over those;
# * `is_amount_per` if neither is negative;
# * `is_part` if it is between 0 and 1 in every row. Events are a part only of a number of trials;
# * `has_cases_per` if it is a rate of events, or a part that is 0 or 1 in some row. One that
#   `is_void` has only zeros, which are taken for events.
#
# `case_size` is the typical amount of a case, and `room_size` that of what a part leaves.
with_variable_kinds <- function(studies) {
  stacked <- function(pick) unlist(lapply(studies, pick), use.names = FALSE)
  per <- stacked(function(study) study$per)
  has_per <- !stacked(function(study) study$per_gaps)
  key <- studies[[1]]$key
  about_per <- list(
    is_mark = all(per == 0 | per == 1) && all(has_per), is_amount = all(per >= 0),
    is_whole = all(per == round(per))
  )
  kinds <- lapply(seq_along(key$variable), function(column) {
    known <- which(stacked(function(study) study$needed & !study$gaps[, column]))
    values <- stacked(function(study) study$values[, column])[known]
    kind <- variable_kind(values, key$is_number[column])
    paired <- has_per[known]
    c(kind, ratio_kind(values[paired], per[known][paired], kind, about_per))
  })
  kinds <- do.call(Map, c(list(c), kinds))
  lapply(studies, function(study) {
    study$key[names(kinds)] <- kinds
    study
  })
}

variable_kind <- function(values, is_number) {
  is_amount <- all(values >= 0)
  is_count <- is_amount && isTRUE(mean(values) < 1) && all(values == round(values))
  is_void <- is_number && is_count && all(values == 0)
  is_share <- !is_number || (is_count && !is_void && all(values <= 1))
  list(
    is_amount = is_amount, is_share = is_share, is_events = is_share || (is_count && !is_void),
    is_void = is_void
  )
}

ratio_kind <- function(values, per, kind, about_per) {
  is_amount <- kind$is_amount && about_per$is_amount
  is_rate <- is_amount && (kind$is_events || kind$is_void)
  is_part <- is_amount && all(values <= per) && (about_per$is_whole || !is_rate)
  has_cases <- is_rate || (is_part && any(per > 0 & (values == 0 | values == per)))
  typical <- function(amounts) {
    if (any(is_rate, !has_cases, all(amounts <= 0))) 1 else stats::median(amounts[amounts > 0])
  }
  list(
    is_subset = about_per$is_mark && !any(per == 0 & values != 0), is_amount_per = is_amount,
    is_part = is_part, has_cases_per = has_cases, case_size = typical(values),
    room_size = typical(per - values)
  )
}

# For each column of a study, the strata in which the frame shows that it `is_never` a case, and
# those in which it `is_always` one. A condition such as `mapped == "loss" & is_felled` is limited
# by those of its parts that the strata settle.
settled_strata <- function(study, y, sample, design) {
  stratum <- sample$sites$stratum[sample$rows$site]
  open <- logical(length(design$parts))
  settled <- lapply(sample$terms, function(term) {
    if (!is.null(design$strata)) lapply(conjuncts(term), stratum_values, y, sample, design)
  })
  found <- lapply(seq_along(study$key$variable), function(column) {
    parts <- settled[[study$key$variable[column]]]
    category <- study$key$category[column]
    holds <- lapply(Filter(length, parts), function(values) {
      if (is.na(category)) values %in% 1 else as.character(values) %in% category
    })
    is_never <- !Reduce(`&`, holds, !open)
    is_always <- !is_never & length(holds) > 0 & length(holds) == length(parts)
    # The form may have corrected the frame's column.
    is_known <- study$needed & !study$gaps[, column] & (is_never | is_always)[stratum]
    agrees <- all(study$values[is_known, column] == is_always[stratum[is_known]])
    list(is_never = list(is_never & agrees), is_always = list(is_always & agrees))
  })
  do.call(Map, c(list(c), found))
}

conjuncts <- function(term) {
  if (rlang::is_call(term, c("I", "(", "&"))) {
    unlist(lapply(as.list(term)[-1], conjuncts), recursive = FALSE)
  } else {
    list(term)
  }
}

# A term's value in each stratum, if the frame has it and it is constant in each.
stratum_values <- function(term, y, sample, design) {
  if (!is_frame_term(term, sample, design$frame)) {
    return(NULL)
  }
  values <- term_in_frame(term, y, design)
  is_plain <- is.atomic(values) && length(values) == length(design$strata) && !anyNA(values)
  if (is_plain && is_constant_within(unclass(values), unclass(design$strata))) {
    values[match(seq_along(design$parts), unclass(design$strata))]
  }
}

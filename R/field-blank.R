# Where `.status` is blank, the gaps in the data tell which of a site and its reserves was measured.

# Whether each row of `data` has results. `open` marks the `units` that have no status, and `asked`
# names the columns that are to be estimated, if any.
rows_with_results <- function(data, frame, units, open, asked) {
  of_row <- units$of_row
  is_field <- !names(data) %in% c(names(frame$data), own_columns)
  is_asked <- names(data) %in% asked
  columns <- lapply(data, read_column)
  filled <- lapply(columns, function(values) {
    if (is.atomic(values)) stats::complete.cases(values) else rep(TRUE, nrow(data))
  })
  has_gaps <- !vapply(filled, all, TRUE) & (is_asked | (is_field & vapply(filled, any, TRUE)))
  for (index in which(!is_asked & !is_field & !names(data) %in% own_columns)) {
    in_frame <- frame$data[[names(data)[index]]]
    has_gaps[index] <- has_new_gaps(filled[[index]], in_frame, units$row[of_row])
  }

  telling <- has_gaps & is_asked
  if (!any(telling | (is_asked & is_field))) {
    telling <- result_columns(columns, filled, has_gaps, units, open)
  }

  first_with <- function(rows) first_open(units, open & seq_along(open) %in% of_row[rows])
  if (any(telling)) {
    check_agreement(lapply(filled[telling], first_with), units, frame)
    return(Reduce(`|`, filled[telling]))
  }
  # Every row is filled in, which must not contradict the other columns, or be a default value.
  is_suspect <- is_field & !has_gaps & (is_asked | !any(is_asked & is_field))
  hints <- c(filled[has_gaps], lapply(columns[is_suspect], differs_from_default, units))
  check_agreement(c(list(first_open(units, open)), lapply(hints, first_with)), units, frame)
  rep(TRUE, nrow(data))
}

# The columns with gaps that look like results: numbers if there are any, and there for most sites,
# which a column of remarks is not.
result_columns <- function(columns, filled, has_gaps, units, open) {
  site <- units$site[units$of_row]
  is_dense <- vapply(filled, function(rows) mean(units$site[open] %in% site[rows]) > 0.5, TRUE)
  is_number <- !vapply(columns, function(values) is.character(values) || is.factor(values), TRUE)
  telling <- has_gaps & is_dense %in% TRUE
  if (any(telling & is_number)) telling & is_number else telling
}

has_new_gaps <- function(filled, frame_column, rows) {
  is.atomic(frame_column) && is.null(dim(frame_column)) && any(filled) &&
    any(!filled & !is.na(read_column(frame_column[rows])))
}

# For each unit, the first of its site's units that is `marked`, or NA.
first_open <- function(units, marked) {
  which(marked)[match(units$site, units$site[marked])]
}

# A form may come prefilled with 0 or FALSE. The sign is that most reserves have one value, and no
# site has two units with another. Returns the rows with another, if so.
differs_from_default <- function(values, units) {
  of_row <- units$of_row
  is_reserve <- units$is_reserve[of_row]
  if (!is.atomic(values) || !is.null(dim(values)) || !any(is_reserve)) {
    return(integer())
  }
  codes <- match(values, values)
  differs <- codes != which.max(tabulate(codes[is_reserve]))
  is_default <- mean(differs[is_reserve]) < 0.5 &&
    !anyDuplicated(units$site[unique(of_row[differs])])
  which(differs & is_default)
}

check_agreement <- function(votes, units, frame) {
  is_split <- do.call(pmin, c(unname(votes), na.rm = TRUE)) !=
    do.call(pmax, c(unname(votes), na.rm = TRUE))
  unclear <- unique(units$site[which(is_split)])
  if (length(unclear) > 0) {
    abort(
      "The gaps in {.arg data} do not show whether {listing('unit', units_of(frame, unclear))} or a
       reserve was measured.",
      "Add a column {.var .status} with {toString(quoted(statuses))}: see
       {.help dbdtc::field_results}."
    )
  }
}

# Without a variable to estimate, nothing else would show that a row which counts is empty. Results
# are the columns that most rows have, and that were filled in or emptied in the field.
check_rows_filled <- function(sample, frame) {
  data <- sample$data[!names(sample$data) %in% own_columns]
  visited <- sample$sites$visited[sample$rows$site]
  is_needed <- needs_value(sample)
  filled <- lapply(seq_along(data), function(index) {
    values <- read_column(data[[index]])
    if (!is.atomic(values) || !is.null(dim(values))) {
      return(NULL)
    }
    has <- !is.na(values) | !is_needed
    in_frame <- frame$data[[names(data)[index]]]
    is_result <- if (is.null(in_frame)) {
      !all(has) || length(unique(values[is_needed])) > 1
    } else {
      has_new_gaps(has, in_frame, visited)
    }
    if (is_result && mean(has[is_needed]) > 0.5) has
  })
  filled <- Filter(length, filled)
  is_blank <- is.na((status_column(sample$form) %||% NA)[sample$rows$form_row])
  empty <- which(is_blank & !Reduce(`|`, filled, length(filled) == 0))
  if (length(empty) > 0) {
    abort(
      "{.arg data} has no status and no results for
       {listing('unit', unique(units_of(frame, visited[empty])))}.",
      "Say in the column {.var .status} what happened there, such as \"nonresponse\"."
    )
  }
}

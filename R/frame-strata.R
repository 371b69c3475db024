#' Cut a frame into compact strata
#'
#' Partitions the frame into `k` strata whose sizes differ by at most one unit. The frame is split
#' in two along the variable with the widest spread, and so is each piece, until there are `k`
#' strata. No random numbers are used.
#'
#' @inheritParams dbd
#' @param k The number of strata.
#' @returns A factor with the levels 1 to `k` and a value per unit, for `strata` in [dbd()]. For a
#'   raster it has a value per cell, `NA` where the cell is not a unit.
#' @examples
#' blocks <- make_strata(quakes, k = 4, vars = ~ long + lat)
#' plot(lat ~ long, quakes, col = blocks)
#' dbd(quakes, n = 40, vars = ~ long + lat, strata = blocks, control = dbd_control(effort = 0.1))
#' @export
make_strata <- function(x, k, vars = NULL, scale = TRUE) {
  check_given()
  frame <- as_frame(x, vars)
  k <- check_count(k, "k", max = frame_size(frame), hint = "Each stratum needs at least one unit.")
  cells <- cpp_cells(auxiliary_data(frame, vars, scale)$matrix, k, runtime())
  structure(by_unit(frame, cells, NA_integer_), levels = as.character(seq_len(k)), class = "factor")
}

# A factor without unused levels, or NULL. Its attribute "codes" has a second name for each stratum,
# if it has one: the bare value behind a label, or "1e+05" for "100000".
as_strata <- function(strata, frame, reports = TRUE) {
  if (is.null(strata)) {
    return(NULL)
  }
  columns <- if (is_one_sided(strata)) select_values(strata, frame, "strata") else list(strata)
  factors <- lapply(unname(columns), stratum_factor, frame)
  if (reports) for (one in factors) report_respelt(levels(one), "strata")
  if (length(factors) == 1) {
    return(factors[[1]])
  }
  crossed <- do.call(paste, c(lapply(factors, as.integer), sep = " "))
  ranked <- do.call(order, factors)
  firsts <- ranked[!duplicated(crossed[ranked])]
  joined <- function(names_of) {
    do.call(paste, c(lapply(factors, function(one) names_of(one)[one[firsts]]), sep = "."))
  }
  codes <- joined(function(one) attr(one, "codes") %||% levels(one))
  new_strata(match(crossed, crossed[firsts]), joined(levels), codes)
}

new_strata <- function(numbers, names, codes) {
  codes <- if (!identical(names, codes)) make.unique(codes)
  structure(numbers, levels = make.unique(names), class = "factor", codes = codes)
}

stratum_factor <- function(values, frame) {
  is_name <- rlang::is_string(values) && frame_size(frame) > 1
  if (!typeof(values) %in% c("logical", "integer", "double", "character") || is_name ||
    length(dim(values)) > 1) {
    abort(
      "{.arg strata} must be a vector with a value per unit, not {describe(values)}.",
      "To use a column, name it in a formula: {.code strata = ~ region}."
    )
  }
  given <- as_codes(read_column(values))
  is_labelled <- inherits(given, "haven_labelled")
  values <- by_row(frame, if (is_labelled) as.vector(unclass(given)) else given, "strata")
  # The order ignores the locale, so the strata get their seeds in the same order everywhere.
  distinct <- sorted_distinct(values)
  numbers <- match(unclass(values), unclass(distinct))
  missing <- which(is.na(numbers))
  if (length(missing) > 0) {
    abort(
      "{.arg strata} has {length(missing)} missing value{?s} ({name_rows(frame, missing)}).",
      "Put each unit in a stratum."
    )
  }
  names <- code_names(distinct)
  if (is_labelled) {
    labels <- value_labels(structure(distinct, labels = attr(given, "labels", exact = TRUE)))
    names <- ifelse(is.na(labels), names, labels)
  }
  new_strata(numbers, names, as.character(distinct))
}

# The strata's own names for those that a user gave, where they have one.
stratum_names <- function(given, strata) {
  text <- read_text(code_names(given))
  known <- levels(strata)
  position <- match(text, read_text(known))
  by_code <- match(as.character(given), attr(strata, "codes") %||% known)
  if (anyNA(position) && !anyNA(by_code)) position <- by_code
  position[is.na(position)] <- by_code[is.na(position)]
  ifelse(is.na(position), as.character(given), known[position])
}

stratum_rows <- function(strata, size) {
  if (is.null(strata)) list(seq_len(size)) else split(seq_len(size), strata)
}

# A list with each stratum's values. A single one is not copied.
by_stratum <- function(values, groups) {
  if (length(groups) == 1) list(values) else lapply(groups, function(rows) values[rows])
}

# Calls `run` with each stratum's number and rows.
map_strata <- function(groups, run) {
  results <- lapply(seq_along(groups), function(index) {
    in_stratum(names(groups)[index], run(index, groups[[index]]))
  })
  `names<-`(results, names(groups))
}

# Makes an error in `code` name its stratum, if there is one.
in_stratum <- function(stratum, code) {
  if (is.null(stratum)) {
    return(code)
  }
  tryCatch(code, error = function(cause) abort_in_stratum(stratum, cause))
}

abort_in_stratum <- function(stratum, cause) {
  abort(
    "{cli::qty(length(stratum))}Strat{?um/a} {enumerate(quoted(stratum))} failed.",
    parent = cause
  )
}

# The times of a table of visits.

days_in_year <- 365.25
seconds_in_unit <- c(secs = 1, mins = 60, hours = 3600, days = 86400, weeks = 604800)

# The distinct times in order, as `values` and `labels`, and each row's `index` among them. `along`
# has their places for a trend, or is NULL where they have only an order.
visit_times <- function(time, data, design) {
  if (!is_one_sided(time)) {
    abort(
      "{.arg time} must be a one-sided formula, not {describe(time)}.", "Use {.code time = ~ year}."
    )
  }
  given <- select_one(time, as_table_frame(data), "time")
  values <- check_times(suppressMessages(resolve_labels(given, "time")))
  # unique() may drop the unit of a duration.
  distinct <- values[match(sorted_distinct(unclass(values)), unclass(values))]
  if (length(distinct) < 2) {
    abort(
      "{.arg data} has only one time, so nothing can have changed.",
      "Add the rows of another, or use {.fn estimate_population}."
    )
  }
  timing <- placed_times(distinct, values, given, design)
  ranked <- if (is.null(timing$along)) TRUE else order(timing$along)
  distinct <- timing$distinct[ranked]
  list(
    values = distinct, labels = time_labels(distinct), index = match(values, distinct),
    along = as.vector(timing$along[ranked])
  )
}

# The `distinct` times, with labels in their order, and their places `along` the time or NULL.
placed_times <- function(distinct, values, given, design) {
  along <- time_places(distinct)
  if (inherits(given, "haven_labelled") && is.factor(values) && !is.character(given)) {
    # The codes of labels that are years themselves may be 1, 2 and 3.
    along <- label_places(as.character(distinct)) %||% unclass(given)[match(distinct, values)]
  } else if (is.null(along) && !is.logical(distinct)) {
    listed <- if (!inherits(design, "dbd")) names(design)
    distinct <- distinct[label_order(distinct, listed)]
    # A factor's levels may be in an order of the user's own, which numbers in them do not overrule.
    places <- if (is.factor(distinct)) as_iso_years else label_places
    along <- places(as.character(distinct))
  }
  list(distinct = distinct, along = along)
}

check_times <- function(values) {
  if (inherits(values, "POSIXlt")) values <- as.POSIXct(values)
  # zoo keeps months and quarters as years, and lubridate keeps a duration as seconds.
  if (inherits(values, c("yearmon", "yearqtr"))) values <- as.vector(unclass(values))
  if (inherits(values, "Duration")) values <- as.difftime(values@.Data, units = "secs")
  if (inherits(values, "AsIs")) oldClass(values) <- setdiff(oldClass(values), "AsIs")
  is_plain <- typeof(values) %in% c("logical", "integer", "double", "character") && !isS4(values)
  if (!is_plain || is.matrix(values)) {
    abort(
      "{.arg time} is {describe(values)}.", "Give numbers, dates, a {.cls difftime} or labels."
    )
  }
  absent <- which(is.na(values) | is.infinite(unclass(values)))
  if (length(absent) > 0) {
    abort(
      "{.arg time} is missing or infinite in {listing('row', absent)} of {.arg data}.",
      "Give each row the time of its round, also where the site was not measured."
    )
  }
  values
}

time_labels <- function(times) {
  code_names(if (inherits(times, c("difftime", "units"))) as.double(times) else times)
}

# Numbers as they are, and dates and durations in years. NULL for labels.
time_places <- function(times) {
  seconds_in_year <- seconds_in_unit[["days"]] * days_in_year
  if (inherits(times, c("Date", "POSIXt"))) {
    as.double(as.POSIXct(times)) / seconds_in_year
  } else if (inherits(times, "difftime")) {
    as.vector(unclass(times)) * seconds_in_unit[[attr(times, "units")]] / seconds_in_year
  } else if (is.numeric(times)) {
    as.double(times)
  }
}

# The numbers or dates that all the labels spell, or NULL.
label_places <- function(labels) {
  if (all(grepl("^-?[0-9]+([.][0-9]+)?$", labels))) as.double(labels) else as_iso_years(labels)
}

as_iso_years <- function(labels) {
  # A form's time of day has a space before it, and no time zone.
  dates <- as_iso_dates(labels) %||% as_iso_times(sub(" ", "T", labels, fixed = TRUE))
  if (!is.null(dates)) time_places(dates)
}

# The order of labels in time. The names of a list of designs give it, and so do a factor's levels
# unless they are merely alphabetical. Otherwise it must follow from the numbers in the labels.
label_order <- function(labels, listed) {
  text <- as.character(labels)
  is_alphabetical <- !is.unsorted(text) || identical(text, sort(text, method = "radix"))
  if (is.factor(labels) && (is.ordered(labels) || !is_alphabetical)) {
    return(seq_along(text))
  }
  by_numbers <- numbered_order(text)
  if (is.null(by_numbers) && !is.factor(labels) && all(text %in% listed)) {
    return(order(match(text, listed)))
  }
  checked_order(text, by_numbers, is.factor(labels))
}

# The order `by_numbers`, or else that of the `text` itself, unless that is in doubt.
checked_order <- function(text, by_numbers, is_factor) {
  if (is.null(by_numbers) && any(looks_like_time(text))) {
    abort(
      "{.arg time} holds text ({enumerate(quoted(text), 3)}) whose order in time is not certain.",
      "Convert dates with {.fn as.Date} and a {.arg format} such as {.code \"%d/%m/%Y\"}. Otherwise
       give numbers, or an {.fn ordered} factor with its levels in order of time."
    )
  }
  ranked <- by_numbers %||% seq_along(text)
  is_confirmed <- is_factor && identical(by_numbers, seq_along(text))
  if (!is_confirmed && is.null(label_places(text))) {
    inform(
      "The times are labels, and are taken in the order
       {enumerate(quoted(text[ranked]), most_times)}.",
      "For another order give an ordered factor, and for a trend numbers or dates."
    )
  }
  ranked
}

# The order of labels that differ only in their numbers, as "wave 2" and "wave 10" do. With several
# numbers the year must come first, as in "2026-05". NULL for other labels.
numbered_order <- function(text) {
  places <- label_places(text)
  if (!is.null(places)) {
    return(order(places))
  }
  numbers <- regmatches(text, gregexpr("[0-9]+", text))
  # The plural of "2 months" is no difference from "1 month".
  wording <- gsub("s\\b", "", gsub("[0-9]+", "0", text))
  if (length(unique(wording)) > 1 || length(numbers[[1]]) == 0) {
    return(NULL)
  }
  columns <- lapply(seq_along(numbers[[1]]), function(at) vapply(numbers, `[`, "", at))
  varies <- vapply(columns, function(column) length(unique(column)) > 1, TRUE)
  starts_with_year <- all(grepl("^[12][0-9]{3}$", columns[[1]]))
  if (sum(varies) == 1 || starts_with_year) do.call(order, lapply(columns, as.double))
}

looks_like_time <- function(text) {
  months <- paste(c(month.name, month.abb, "Sept"), collapse = "|")
  spans <- "(hour|day|week|month|quarter|year)"
  patterns <- c(
    "[0-9][-/.][0-9]", "(19|20)[0-9]{2}", paste0("(?<![a-z])(", months, ")(?![a-z])"),
    paste0("[0-9] ?", spans), paste0(spans, " ?[0-9]")
  )
  grepl(paste(patterns, collapse = "|"), text, ignore.case = TRUE, perl = TRUE)
}

# Small areas are domains that the frame knows for every unit.

# The areas of `by`: the one `of_unit` for each row of the frame, and their `count` and `keys`,
# which have a value for each term. `reserved` names are refused.
frame_areas <- function(by, sample, design, reserved) {
  frame <- design$frame
  if (!is.null(design$strata)) frame$data$.stratum <- design$strata
  check_areas_in_frame(by, sample, frame)
  values <- select_values(by, frame, "by")
  check_domain_names(names(values), reserved)
  values <- Map(area_values, values, names(values), list(frame))
  check_form_areas(intersect(selected_names(by), names(frame$data)), sample, frame)
  codes <- lapply(unname(values), function(one) match(one, sorted_distinct(one)))
  crossed <- crossed_codes(codes)
  firsts <- which(crossed == seq_along(crossed))
  firsts <- firsts[do.call(order, lapply(codes, `[`, firsts))]
  list(of_unit = match(crossed, firsts), count = length(firsts), keys = lapply(values, `[`, firsts))
}

check_areas_in_frame <- function(by, sample, frame) {
  if (is.null(by) || !is.null(constant_in(by))) {
    abort(
      "{.arg by} must name the areas, as in {.code by = ~ district}.",
      "For the whole population, use {.fn estimate_population}."
    )
  }
  foreign <- setdiff(intersect(selected_names(by), names(sample$data)), names(frame$data))
  if (length(foreign) > 0) {
    abort(
      "{.var {foreign}} in {.arg by} {?is/are} not in the design's frame, so the units of each area
       are not known.",
      "Give a vector with a value for each unit of the frame, as in {.code by = ~ I(districts)}. For
       a domain that is found in the field, use {.fn estimate_population}."
    )
  }
}

area_values <- function(values, label, frame) {
  values <- domain_codes(values, label)
  if (anyNA(values)) {
    abort(
      "{.var {label}} in {.arg by} is missing in {name_rows(frame, which(is.na(values)))} of the
       frame.",
      "Put each unit in an area, such as \"unknown\"."
    )
  }
  if (!is.numeric(values)) report_respelt(as.character(unique(values)), label)
  values
}

# A form that has put a site in another area than the frame's must not be overruled in silence.
check_form_areas <- function(columns, sample, frame) {
  visited <- sample$sites$visited[sample$rows$site]
  for (name in intersect(columns, names(sample$data))) {
    found <- read_column(sample$data[[name]])
    known <- read_column(frame$data[[name]][visited])
    if (!is.atomic(found) || !is.null(dim(found))) next
    is_other <- if (is.numeric(found) && is.numeric(known)) {
      abs(as_numbers(found) - as_numbers(known)) > file_rounding * pmin(abs(as_numbers(known)), 1)
    } else {
      label_text(found) != label_text(known)
    }
    other <- which(is_other)
    if (length(other) > 0) {
      abort(
        "{.arg data} has {.var {name}} {enumerate(quoted(unique(label_text(found)[other])))} for
         {listing('unit', units_of(frame, unique(visited[other])))}, and the frame does not.",
        "An area is made of the frame's units. Correct that column of {.arg data}, or leave it out."
      )
    }
  }
}

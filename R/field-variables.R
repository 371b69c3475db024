# The `study` variables of a field sample's rows. `values` has a column for each category of a
# categorical one, and 0 in the `gaps` and in the rows that are not `needed`. `per` is the
# denominator of a ratio, 1 without one, and has its `per_gaps`. For `per_reach()`, see
# marked_reach().
#
# `key` has each column's `variable` and `category`, whether it `is_number`, and what
# with_variable_kinds() and settled_strata() add.
study_columns <- function(y, sample, design, per = NULL, missing = "refuse", numbers_only = FALSE) {
  frame <- as_table_frame(sample$data)
  is_needed <- needs_value(sample)
  values <- select_study(y, frame, sample$terms)
  blocks <- Map(study_block, values, names(values), list(is_needed), numbers_only)
  field <- function(name) unname(lapply(blocks, `[[`, name))
  widths <- lengths(field("category"))
  key <- list(
    variable = rep(names(blocks), widths), category = unlist(field("category")),
    is_number = rep(unlist(field("is_number")), widths)
  )
  if (missing == "refuse") check_boxes_filled(values, sample)
  values <- `colnames<-`(do.call(cbind, field("values")), key$variable)
  study <- c(measured_values(values, sample, missing, "y"), list(key = key, needed = is_needed))
  denominator <- cbind(rep(1, length(is_needed)))
  if (!is.null(per)) {
    known <- with_frame_columns(sample, design, selected_names(per))
    denominator <- `colnames<-`(cbind(select_numbers(per, known, "per")), deparse1(per[[2]]))
  }
  found <- measured_values(denominator, sample, missing, "per")
  warn_about_codes(sample$data, c(term_columns(sample$terms), selected_names(per)), is_needed)
  study <- c(study, list(per = found$values[, 1], per_gaps = found$gaps[, 1]))
  study$key <- c(key, settled_strata(study, y, sample, design))
  study$per_reach <- deferred(marked_reach(per, study$per, sample, design))
  with_variable_kinds(list(study))[[1]]
}

# A form's unticked box often comes back blank. Either remedy for a gap would make the share 1.
check_boxes_filled <- function(values, sample) {
  is_needed <- needs_value(sample)
  for (label in names(Filter(function(one) is.atomic(one) && anyNA(one), values))) {
    own <- as.character(values[[label]])[is_needed]
    ticks <- unique(own[!is.na(own)])
    is_tick <- ascii_lower(ticks) %in% c("true", "1", "x", "yes", "y")
    if (anyNA(own) && length(ticks) == 1 && is_tick) {
      abort(
        "{.var {label}} in {.arg y} is missing for
         {listing('unit', unique(unit_column(sample$data, 'data')[is_needed][is.na(own)]))}, and
         {quoted(ticks)} wherever it is filled in.",
        "If a blank is a box that was not ticked, make it {.code FALSE} with
         {.code I(!is.na({label}))}. Only if the answer is unknown, set {.arg missing} or
         {.var .status}."
      )
    }
  }
}

study_block <- function(values, label, is_needed, numbers_only) {
  if (!numbers_only) values <- resolve_labels(values, label)
  if (numbers_only || (!is.character(values) && !is.factor(values))) {
    numbers <- study_numbers(values, label)
    return(list(values = numbers, category = NA_character_, is_number = !is.logical(values)))
  }
  if (!is.factor(values)) {
    check_not_numbers(values[is_needed], label)
    values <- factor(values, sorted_distinct(values[is_needed]))
  }
  report_respelt(levels(values), label)
  # The variance keeps about a dozen copies of each indicator.
  bytes_per_cell <- 100
  check_memory(
    bytes_per_cell * length(values) * nlevels(values),
    "{.var {label}}, with {nlevels(values)} categories,", "Merge some categories."
  )
  indicators <- outer(as.integer(values), seq_len(max(nlevels(values), 1)), `==`) + 0
  list(values = indicators, category = levels(values)[seq_len(ncol(indicators))], is_number = FALSE)
}

measured_values <- function(values, sample, missing, arg) {
  values[!needs_value(sample), ] <- 0
  gaps <- is.na(values) & missing != "refuse"
  values[gaps] <- 0
  check_measured(
    values, unit_column(sample$data, "data"),
    "If the whole site has no results, say why in a column {.var .status}. One that is not part of
     the population, such as a dry stream, is \"out_of_scope\": it counts as 0, and must not be
     replaced. One that was not reached is \"nonresponse\". For gaps in one variable, set
     {.arg missing} to \"nonresponse\" or \"inapplicable\". If a blank means 0 or no, fill it in.",
    arg
  )
  list(values = values, gaps = unname(gaps))
}

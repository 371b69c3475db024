# The variables of a field sample's rows: their `values`, with a column for each category of a
# categorical one, and 0 in the `gaps` and where no value is needed. `key` has each column's
# `variable` and `category`, and whether it `is_share` and `is_number`. `per` is a denominator.
study_columns <- function(y, sample, design, per = NULL, missing = "refuse", numbers_only = FALSE) {
  frame <- as_table_frame(sample$data)
  is_needed <- needs_value(sample)
  values <- select_study(y, frame, sample$terms)
  blocks <- Map(study_block, values, names(values), list(is_needed), numbers_only)
  field <- function(name) unname(lapply(blocks, `[[`, name))
  widths <- lengths(field("category"))
  key <- list(
    variable = rep(names(blocks), widths), category = unlist(field("category")),
    is_share = rep(unlist(field("is_share")), widths),
    is_number = rep(unlist(field("is_number")), widths)
  )
  values <- `colnames<-`(do.call(cbind, field("values")), key$variable)
  study <- c(measured_values(values, sample, missing, "y"), list(key = key))
  if (!is.null(per)) {
    known <- with_frame_columns(sample, design, selected_names(per))
    values <- cbind(select_numbers(per, known, "per"))
    found <- measured_values(`colnames<-`(values, deparse1(per[[2]])), sample, missing, "per")
    study <- c(study, list(per = found$values[, 1], per_gaps = found$gaps[, 1]))
  }
  warn_about_codes(sample$data, c(term_columns(sample$terms), selected_names(per)), is_needed)
  study
}

study_block <- function(values, label, is_needed, numbers_only) {
  if (!numbers_only) values <- resolve_labels(values, label)
  if (numbers_only || (!is.character(values) && !is.factor(values))) {
    numbers <- study_numbers(values, label)
    is_share <- is.logical(values) || setequal(numbers[is_needed & !is.na(numbers)], 0:1)
    return(list(
      values = numbers, category = NA_character_, is_share = is_share && !numbers_only,
      is_number = !is.logical(values)
    ))
  }
  if (!is.factor(values)) {
    check_not_numbers(values[is_needed], label)
    values <- factor(values, sorted_distinct(values[is_needed]))
  }
  report_respelt(levels(values), label)
  check_memory(
    100 * length(values) * nlevels(values), "{.var {label}}, with {nlevels(values)} categories,",
    "Merge some categories."
  )
  indicators <- outer(as.integer(values), seq_len(max(nlevels(values), 1)), `==`) + 0
  list(
    values = indicators, category = levels(values)[seq_len(ncol(indicators))], is_share = TRUE,
    is_number = FALSE
  )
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
     {.arg missing} in {.fn estimate_population} to \"nonresponse\" or \"inapplicable\".",
    arg
  )
  list(values = values, gaps = unname(gaps))
}

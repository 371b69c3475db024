#' Print, summarise and list a design
#'
#' `print()` gives the sizes, the inclusion probabilities and the mean energy distance between a
#' sample and the population, beside that of simple random sampling. With unequal probabilities the
#' yardstick is `n` independent draws with those probabilities. The energy of independent strata
#' is their sum, each weighted by the square of its share of the sample. That of a joint design is
#' the whole weighted sample's.
#'
#' @param x,object A design from [dbd()] or [dbd_circular()].
#' @param ... Not used.
#' @param stratum The name of a stratum. A design with independent strata needs it.
#' @returns `print()` returns the design, invisibly. `as.matrix()` returns the `n` by M integer
#'   matrix of unit numbers, a sample per column.
#'
#'   `summary()` returns a list with the overall `N`, `n`, `energy`, `energy_se` (0 when the energy
#'   is exact) and `random_energy`, and with `strata`: a data frame with a row for each stratum, or
#'   one for the whole frame. It adds `M`, the least and most samples that a unit is in (`c_min`,
#'   `c_max`), the `start_energy` and the standard deviation of the energy over the samples. It
#'   also has `joint`, and with a minimum distance `spacing`: the `distance`, the share of samples
#'   that have `broken` it, and the `closest` distance and its `pair` of units. For an update,
#'   `earlier` has the earlier sample's size `n`, the `overlap` that was asked for, the `expected`
#'   number of kept sites and its `bound`.
#' @name design-methods
#' @examples
#' design <- dbd(trees, n = 6)
#' design
#' summary(design)
#' as.matrix(design)[, 1:5]
NULL

#' @rdname design-methods
#' @export
print.dbd <- function(x, ...) {
  x <- check_design(x, "x")
  writeLines(design_lines(summarise_design(x)))
  invisible(x)
}

#' @rdname design-methods
#' @export
summary.dbd <- function(object, ...) {
  object <- check_design(object, "object")
  summarise_design(object)
}

#' @export
print.summary.dbd <- function(x, ...) {
  writeLines(c(design_lines(x), ""))
  table <- x$strata
  hidden <- c(if (!x$stratified) "stratum", if (x$energy_se == 0) "energy_se")
  print(table[setdiff(names(table), hidden)], digits = 3, row.names = FALSE)
  invisible(x)
}

#' @rdname design-methods
#' @export
as.matrix.dbd <- function(x, ..., stratum = NULL) {
  check_dots_empty(...)
  x <- check_design(x, "x")
  if (is.null(stratum) && (is.null(x$strata) || has_one_list(x) || !is.null(x$spacing))) {
    return(units_of(x$frame, whole_samples(x)))
  }
  units_of(x$frame, x$parts[[check_stratum(stratum, x$strata)]]$samples)
}

check_stratum <- function(stratum, strata) {
  if (is.null(strata)) {
    abort("{.arg stratum} is given, but the design has no strata.", "Leave it out.")
  }
  name <- if (is.atomic(stratum) && length(stratum) == 1) stratum_names(stratum, strata)
  if (!is_choice(name, levels(strata))) {
    abort(
      "{.arg stratum} must name one of the design's strata, not be {describe(stratum)}.",
      "Each stratum has its own samples. The strata are {enumerate(quoted(levels(strata)))}."
    )
  }
  name
}

summarise_design <- function(design) {
  groups <- design_groups(design)
  rows <- Map(summarise_part, design$parts, groups, list(design$prob))
  table <- cbind(stratum = names(groups) %||% NA_character_, do.call(rbind, unname(rows)))
  weights <- proportions(table$n * if (is_joint(design)) design$weights else 1)^2
  whole <- design$joint %||% list(
    energy = sum(weights * table$energy), energy_se = sqrt(sum((weights * table$energy_se)^2))
  )
  probs <- by_stratum(design$prob, groups)
  minimum <- if (is_joint(design)) common_support(probs) else vapply(probs, minimum_support, 1)
  spacing <- design$spacing
  if (!is.null(spacing)) spacing$pair <- units_of(design$frame, spacing$pair)
  is_equal <- vapply(probs, function(prob) is_constant(prob[prob > 0]), TRUE)
  structure(class = "summary.dbd", list(
    method = design$method, N = sum(table$N), n = sum(table$n),
    energy = whole$energy, energy_se = whole$energy_se,
    random_energy = sum(weights * table$random_energy), strata = table,
    variables = vapply(design$auxiliary$variables, `[[`, "", "label"),
    scaled = design$auxiliary$scaled, prob = range(design$prob), equal_prob = all(is_equal),
    stratified = !is.null(design$strata), conditional = is_conditional(design),
    minimum = isTRUE(all(minimum == table$M)), joint = is_joint(design), spacing = spacing,
    panels = panel_total(design), earlier = earlier_summary(design$earlier),
    skewed = if (is_constant(design$prob) && design$prob[1] < 1) skewed_columns(design)
  ))
}

earlier_summary <- function(earlier) {
  if (!is.null(earlier)) {
    sites <- length(parent_record(earlier)$sites)
    # The mean over the list has sampling error, and the bound is on its expectation.
    expected <- (if (earlier$overlap == "most") min else max)(earlier$expected, earlier$bound)
    list(n = sites, overlap = earlier$overlap, expected = expected, bound = earlier$bound)
  }
}

overlap_text <- function(earlier) {
  paste0(
    big(round(earlier$expected, 1)), " of the ", big(earlier$n), " earlier sites (the ",
    earlier$overlap, " possible is ", big(round(earlier$bound, 1)), ")"
  )
}

summarise_part <- function(part, rows, prob) {
  n <- nrow(part$samples)
  is_whole <- length(rows) == length(prob)
  counts <- tabulate(if (is_whole) part$samples else match(part$samples, rows), length(rows))
  positive <- prob[rows][prob[rows] > 0]
  size <- length(positive)
  finite_correction <- if (is_constant(positive)) (size - n) / max(size - 1, 1) else 1
  new_table(list(
    N = length(rows), n = n, M = ncol(part$samples), c_min = min(counts), c_max = max(counts),
    start_energy = part$trace[[1, "mean"]], energy = part$energy, energy_se = part$energy_se,
    energy_sd = part$trace[[nrow(part$trace), "sd"]],
    random_energy = part$mean_distance / max(n, 1) * finite_correction
  ))
}

design_lines <- function(about) {
  table <- about$strata
  each <- if (about$stratified) " per stratum"
  fields <- c(
    Population = paste0(
      "N = ", big(about$N), if (about$stratified) paste(" in", nrow(table), "strata"),
      if (isTRUE(about$joint)) ", balanced together"
    ),
    "Sample size" = paste0(
      "n = ", big(about$n), if (about$stratified) paste0(" (", span(table$n), each, ")")
    ),
    Variables = paste0(enumerate(about$variables, 8), if (about$scaled) " (standardised)"),
    "Possible samples" = paste0(
      "M = ", span(table$M), if (!isTRUE(about$joint)) each, ", each unit in c = ",
      span(c(table$c_min, table$c_max)), " of them"
    ),
    "Inclusion probability" = span(about$prob, function(value) figure(value, 4)),
    "Mean energy distance" = paste0(
      figure(about$energy),
      if (about$energy_se > 0) {
        paste0(" (estimated, standard error ", figure(about$energy_se, 2), ")")
      }
    )
  )
  random <- if (about$equal_prob) "simple random sampling" else "independent draws"
  fields[paste("  by", random)] <- paste0(
    figure(about$random_energy), if (about$stratified) " (within strata)"
  )
  if (isTRUE(about$panels > 1)) fields["Panels"] <- paste(about$panels, "in each sample")
  if (!is.null(about$earlier)) fields["Expected overlap"] <- overlap_text(about$earlier)
  if (!is.null(about$spacing)) fields["Minimum distance"] <- spacing_text(about$spacing)
  c(
    paste0("Distributionally balanced design", design_kind(about)),
    paste0("  ", format(paste0(names(fields), ":")), " ", fields), design_notes(about)
  )
}

design_kind <- function(about) {
  if (about$method == "circular") {
    " (circular)"
  } else if (!is.null(about$earlier)) {
    " (update)"
  } else if (about$conditional) {
    " (for one survey)"
  }
}

design_notes <- function(about) {
  sizes <- about$strata$n
  # A stratum of this many sites is balanced well alone. With few strata there is less to gain.
  enough_sites <- 10
  is_small <- length(sizes) > 1 && mean(sizes) < min(length(sizes) + 2, enough_sites)
  c(
    if (about$conditional && !is.null(about$earlier)) update_note,
    if (length(about$skewed) > 0) {
      strwrap(width = 78, paste0(
        "Very skewed: ", enumerate(about$skewed), ". If what you will measure is too, ",
        "`optimal_prob()` gains more than balance can."
      ))
    },
    if (is_small && isFALSE(about$joint) && is.null(about$earlier)) {
      "These strata are small. `joint = TRUE` balances them together, for better totals."
    }
  )
}

update_note <- c(
  "The inclusion probabilities are exact over the earlier draw, the update and",
  "the new draw together, so draw from this design once."
)

# The columns behind a design's variables that are so skewed that a few units carry their totals.
skewed_columns <- function(design) {
  # From about here on, intervals under equal probabilities cover less than 90%.
  most_skewness <- 5
  data <- design$frame$data
  # This many rows show the skewness, and keep a print quick.
  most_rows <- 1e5
  rows <- thinned_rows(nrow(data), most_rows)
  labels <- vapply(design$auxiliary$variables, `[[`, "", "label")
  inside <- lapply(
    labels, function(label) tryCatch(all.vars(str2lang(label)), error = function(cause) NULL)
  )
  Filter(function(name) {
    values <- if (is.numeric(data[[name]])) as_numbers(data[[name]])[rows]
    is_size <- length(values) > 0 && !anyNA(values) && min(values) >= 0 && !all(values %in% 0:1)
    centred <- if (is_size) values / max(values) - mean(values / max(values))
    is_size && isTRUE(mean(centred^3) > most_skewness * mean(centred^2)^1.5)
  }, intersect(c(labels, unlist(inside)), names(data)))
}

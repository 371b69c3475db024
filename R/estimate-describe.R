#' Describe a survey's methods for a report
#'
#' Writes a paragraph on the frame and the design, the outcome of the field work, and the estimators
#' that were used, with references. It says only what its arguments show, so add what they cannot:
#' what the units and the strata are, what unequal probabilities were in proportion to, when and how
#' the sites were measured, and why some were lost.
#'
#' @inheritParams estimate_population
#' @param data The sample as it came back from the field, or `NULL`. Repeated visits are described
#'   by time only if `estimates` is their table from [estimate_change()].
#' @param estimates A table from [estimate_population()] or [estimate_change()] for this design, or
#'   `NULL`. It keeps a record of how it was made, which is lost if you edit it, join it to another
#'   or write it to a text file.
#' @returns One string of class `dbd_methods`, whose `print()` method wraps the lines.
#' @seealso [site_weights()] for the weights, and `vignette("methods")` for the formulas.
#' @examples
#' design <- dbd(meuse_population(), n = 20, vars = ~ x + y + elev + om + copper)
#' sites <- draw_sample(design)
#' describe_methods(design, sites, estimate_population(design, sites, ~ zinc + lead))
#' @export
describe_methods <- function(design, data = NULL, estimates = NULL) {
  check_given()
  method <- if (!is.null(estimates)) check_described(estimates)
  is_list <- is.list(design) && !is.object(design) && !is.null(method$times)
  designs <- if (is_list) {
    designs_by_time(design, method$times)$designs
  } else {
    list(check_surveyed_design(design))
  }
  if (!is.null(method) && !setequal(lapply(designs, design_fingerprint), method$designs)) {
    abort(
      "{.arg estimates} was not made with this {.arg design}.",
      "Give the design, or the list of designs, that it came from."
    )
  }
  counts <- described_counts(designs[[1]], data, method)
  is_earlier <- vapply(designs, inherits, TRUE, "dbd_earlier")
  designs[is_earlier] <- lapply(designs[is_earlier], listed_design)
  has_panels <- rep_len(vapply(designs, is_nested, TRUE), length(counts))
  text <- paste(collapse = " ", squished(c(
    designs_sentences(designs, method$times), field_sentences(counts, method$times, has_panels),
    if (!is.null(method)) estimator_sentences(estimates, method, designs),
    paste0("The software was the R package dbdtc, version ", utils::packageVersion("dbdtc"), ".")
  )))
  is_cited <- vapply(names(references), grepl, TRUE, text, fixed = TRUE)
  cited <- paste(c("References:", squished(references[is_cited])), collapse = "\n")
  structure(paste0(text, "\n\n", cited), class = "dbd_methods")
}

#' @export
print.dbd_methods <- function(x, ...) {
  lines <- strsplit(as.character(x), "\n", fixed = TRUE)[[1]]
  writeLines(c(strwrap(lines[1]), unlist(lapply(lines[-1], strwrap, exdent = 2))))
  invisible(x)
}

# The table's record of its methods, for the rows that it has.
check_described <- function(estimates) {
  if (!inherits(estimates, c("dbd_estimates", "dbd_change")) || !is.data.frame(estimates)) {
    abort(
      "{.arg estimates} must be a table from {.fn estimate_population} or {.fn estimate_change}, not
       {describe(estimates)}.",
      "Give the table as that function returned it, or some of its rows."
    )
  }
  rows <- recorded_rows(estimates)
  if (is.null(rows)) {
    abort(
      "{.arg estimates} has lost columns, or has been edited or joined to another table, so its
       methods are not known.",
      "Describe one table at a time, as it was returned."
    )
  }
  `[[<-`(attr(estimates, "method"), "rows", rows)
}

# The counts of the sites at each time, from the `method` of a table, or else from `data`.
described_counts <- function(design, data, method) {
  if (is.null(data) || !is.null(method$times)) {
    if (!is.null(data)) unit_column(check_field_data(data), "data")
    return(method$counts)
  }
  design <- sampled_design(design, data)
  y <- method$columns[method$columns %in% names(data)]
  sample <- suppressMessages(field_sample(design, data, if (length(y) > 0) y, within = ~1))
  counts <- list(site_counts(sample, design))
  compared <- function(one) one[[1]][c("measured", "out_of_scope", "nonresponse", "checksum")]
  if (!is.null(method) && !identical(compared(counts), compared(method$counts))) {
    abort(
      "{.arg estimates} was not made from this {.arg data}: they have different sites or statuses.",
      "Give the data that it came from, or leave {.arg data} out."
    )
  }
  method$counts %||% counts
}

counted <- function(count, noun) {
  paste0(big(count), " ", noun, ifelse(count == 1, "", "s"))
}

designs_sentences <- function(designs, times) {
  prints <- lapply(designs, design_fingerprint)
  firsts <- which(!duplicated(prints))
  unlist(lapply(firsts, function(first) {
    own <- times[vapply(prints, identical, TRUE, prints[[first]])]
    opening <- if (length(firsts) > 1) paste0("For ", enumerate(own, Inf), ", the") else "The"
    design_sentences(designs[[first]], opening)
  }))
}

design_sentences <- function(design, opening) {
  about <- summarise_design(design)
  unit <- if (design$frame$kind == "raster") "raster cell" else "unit"
  kinds <- vapply(design$auxiliary$variables, `[[`, "", "kind")
  certain <- sum(design$prob == 1)
  excluded <- sum(design$prob == 0)
  c(
    paste0(
      opening, " frame had ", counted(about$N, unit),
      if (about$stratified) paste(" in", big(nrow(about$strata)), "strata"), "."
    ),
    if (certain == about$N) "All of them were to be measured.",
    if (certain < about$N) selection_sentence(about, kinds == "location"),
    if (length(unlist(lapply(design$auxiliary$variables, `[[`, "marks_gaps"))) > 0) {
      "For the balance alone, missing auxiliary values were replaced by their means and marked."
    },
    probability_sentence(design$prob, about),
    if (certain > 0 && certain < about$N) {
      paste("The sample included", counted(certain, "certainty unit"), "with probability 1.")
    },
    if (excluded > 0) {
      paste0("The estimates leave out ", counted(excluded, "unit"), " with probability 0.")
    },
    feature_sentences(about)
  )
}

feature_sentences <- function(about) {
  c(
    if (!is.null(about$earlier)) update_sentence(about$earlier),
    if (about$conditional && is.null(about$earlier) && about$method != "earlier") {
      "The design had two phases: the number of samples that each unit was in was itself drawn by
       the local pivotal method (Grafstr\u00f6m, Lundstr\u00f6m and Schelin 2012), and the inclusion
       probabilities cover both phases."
    },
    if (!is.null(about$spacing)) {
      spacing <- about$spacing
      if (spacing$unit == "") spacing$unit <- " map units"
      paste0("The minimum distance between sites was ", spacing_text(spacing), ".")
    },
    if (about$panels > 1) paste("The sample was partitioned into", about$panels, "balanced panels.")
  )
}

update_sentence <- function(earlier) {
  paste0(
    "The design was an update of an earlier sample of ", counted(earlier$n, "site"),
    ", made to keep as ", if (earlier$overlap == "most") "many" else "few", " of them as the
    inclusion probabilities allow (", big(round(earlier$expected, 1)), " on average). The method is
    described in the methods vignette of dbdtc, and the probabilities cover both draws."
  )
}

selection_sentence <- function(about, is_location) {
  if (about$method == "earlier") {
    return(paste0("A probability sample of ", counted(about$n, "unit"), " had been drawn."))
  }
  is_apart <- about$stratified && !about$joint
  variables <- replace(about$variables, is_location, "the location")
  paste0(
    "A sample of ", counted(about$n, "unit"), " was drawn from a ",
    if (about$method == "circular") "circular ",
    "distributionally balanced design (Grafstr\u00f6m and Prentius 2026): a list of ",
    span(about$strata$M), " equally likely samples", if (is_apart) " in each stratum",
    ", optimised to resemble the ", if (is_apart) "stratum" else "population",
    " in energy distance on ", enumerate(variables, Inf),
    if (about$scaled) " (standardised)." else " (not scaled)."
  )
}

probability_sentence <- function(prob, about) {
  positive <- prob[prob > 0]
  shown <- span(positive, function(value) figure(value, 4))
  if (is_constant(positive)) {
    paste0("The inclusion probability was ", shown, ".")
  } else if (about$stratified && about$equal_prob) {
    paste0("The inclusion probabilities were equal within strata, from ", shown, ".")
  } else {
    paste0("The inclusion probabilities were unequal, from ", shown, ".")
  }
}

field_sentences <- function(counts, times, is_nested) {
  unlist(lapply(seq_along(counts), function(index) {
    own <- as.list(counts[[index]])
    unknown <- sum(own[["unknown"]])
    were <- function(count) paste(big(count), if (count == 1) "was" else "were")
    kind <- if (is_nested[index]) "panel" else "such disjoint sample"
    sites <- counted(own$measured + own$out_of_scope + own$nonresponse + unknown, "site")
    c(
      paste0(
        if (is.null(times)) "Of " else paste0("At time ", times[index], ", of "), sites,
        if (own$panels > 0) paste(" in", counted(own$panels, kind)), ", ",
        were(own$measured - own$substituted), " measured, ", were(own$out_of_scope),
        " out of scope and ", big(own$nonresponse + own$substituted), " did not respond."
      ),
      if (isTRUE(own$beyond > 0)) {
        paste(
          "These were the first of an ordered list, and the weights were adjusted for the",
          counted(own$beyond, "site"), "after them."
        )
      },
      if (own$substituted > 0) {
        paste0("Of the last, ", were(own$substituted), " replaced by a reserve.")
      },
      if (unknown > 0) paste0("For the other ", big(unknown), ", the scope was not known."),
      if (isTRUE(own[["unknown_rows"]] > 0)) {
        paste(
          "Within the sites, the scope of", counted(own$unknown_rows, "row"), "was not known, and
          each passed its weight to its site's other rows, in scope or not."
        )
      },
      if (own$absent_rows > 0) {
        paste(
          "Within the sites,", counted(own$absent_rows, "row"),
          "did not respond, and each passed its weight to its site's other rows."
        )
      },
      if (own$certain_lost > 0) {
        lost <- counted(own$certain_lost, "certainty unit")
        paste0("Those that did not respond included ", lost, ".")
      }
    )
  }))
}

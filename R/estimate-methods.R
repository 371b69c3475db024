#' Plot estimates with their intervals
#'
#' Draws a panel for each variable and statistic, with a point and an interval for each domain and
#' category.
#'
#' @param x A table from [estimate_population()] or [estimate_accuracy()], or some of its rows.
#' @param ... Graphical parameters, such as `xlim`.
#' @returns `x`, invisibly.
#' @examples
#' design <- dbd(iris, n = 45, vars = ~ Sepal.Length + Sepal.Width)
#' sites <- draw_sample(design)
#' plot(estimate_population(design, sites, ~ Petal.Length + Petal.Width, by = ~Species))
#' @export
plot.dbd_estimates <- function(x, ...) {
  table <- as.data.frame(x)
  if (inherits(x, "dbd_accuracy")) table <- cbind(variable = rep("Map", nrow(x)), table)
  needed <- setdiff(estimate_columns, c("se", "n"))
  if (!all(needed %in% names(table)) || nrow(x) == 0) {
    abort(
      "{.arg x} must have rows, and the columns {.var {needed}}.",
      "Plot the table from {.fn estimate_population}, or some of its rows."
    )
  }
  plot_by_variable(table, attr(x, "level"), function(rows, labels, title, caption) {
    plot_intervals(table[rows, ], labels, list(main = title, xlab = caption), list(...))
  })
  invisible(x)
}

# Calls `draw` for each variable and statistic of a table, in a panel of its own. So has each
# `suffix` of its title.
plot_by_variable <- function(table, level, draw, suffix = "") {
  by <- table[seq_len(match("variable", names(table)) - 1)]
  statistic <- ifelse(table$statistic == "mean" & !is.na(table$category), "share", table$statistic)
  title <- paste0(table$variable, ": ", statistic, suffix)
  panels <- shown_panels(title)
  labels <- estimate_labels(by, table$category)
  previous <- graphics::par(c("mfrow", "mar", "mgp", "cex"))
  on.exit(graphics::par(previous))
  columns <- if (length(panels) > 8) 3 + any(nzchar(suffix)) else min(length(panels), 2)
  graphics::par(
    mfrow = c(ceiling(length(panels) / columns), columns), mar = c(3.4, 1, 2.8, 1.2),
    mgp = c(1.8, 0.6, 0)
  )
  caption <- paste0("Estimate and ", if (!is.null(level)) paste0(100 * level, "% "), "interval")
  for (name in names(panels)) {
    rows <- panels[[name]]
    # The domains of one category stand together, since those are what one compares.
    rows <- rows[order(match(table$category[rows], table$category[rows]))]
    draw(rows, labels[rows], name, caption)
  }
}

# The rows of each different title, for as many panels as a page has room for.
shown_panels <- function(titles) {
  panels <- split(seq_along(titles), factor(titles, unique(titles)))
  most <- 12
  if (length(panels) > most) {
    inform("Showing {most} of {length(panels)} panels.", "Plot some of the rows to see the others.")
  }
  utils::head(panels, most)
}

estimate_labels <- function(by, category) {
  parts <- Map(function(values, name) {
    paste0(if (!is.character(values) && !is.factor(values)) paste(name, "= "), values)
  }, by, names(by))
  labels <- do.call(cbind, c(list(category), parts))
  labels <- apply(labels, 1, function(row) toString(row[!is.na(row)]))
  replace(labels, labels == "", "All")
}

# Each row may have a value `beside` its estimate.
plot_intervals <- function(table, labels, titles, overrides, beside = NULL) {
  width <- graphics::par("din")[1] / graphics::par("mfrow")[2]
  needed <- max(graphics::strwidth(labels, "inches"))
  # Many rows get smaller labels and marks, down to what can be read.
  fit <- min(max(graphics::par("pin")[2] / length(labels) / graphics::par("csi") * 1.3, 0.45), 1)
  shrink <- min(fit, 0.4 * width / needed)
  # Small text is set a little wider than its size says.
  graphics::par(mai = replace(graphics::par("mai"), 2, 1.1 * shrink * needed + 0.25))
  height <- rev(seq_along(labels))
  plot_with(graphics::plot.default, overrides, c(titles, list(
    x = table$estimate, y = height, type = "n", yaxt = "n", ylab = "", font.main = 1,
    xlim = finite_range(c(table[c("estimate", "lower", "upper")], beside)),
    ylim = c(0.5, length(labels) + 0.5)
  )))
  graphics::abline(h = height, col = "grey92")
  graphics::axis(2, height, labels, las = 1, tick = FALSE, cex.axis = shrink, gap.axis = 0)
  graphics::segments(table$lower, height, table$upper, col = sample_colour, lwd = 2.5, lend = 1)
  graphics::points(table$estimate, height, pch = 21, bg = sample_colour, cex = 1.2 * fit)
  if (!is.null(beside)) {
    graphics::points(beside, height, pch = 4, cex = fit, col = series_colours(2)[2])
  }
}

#' @export
print.dbd_estimates <- function(x, ...) {
  print_rounded(x, ...)
}

print_rounded <- function(x, ...) {
  table <- as.data.frame(x)
  print(if ("digits" %in% ...names()) table else rounded_table(with_blank_categories(table)), ...)
  unit <- if (!is.null(recorded_rows(x))) attr(x, "method")$unit
  if (!is.null(unit) && "total" %in% table$statistic) writeLines(unit_sentence(unit))
  if (!is.null(unit) && "area" %in% table$statistic) writeLines(paste0("An area is in ", unit, "."))
  invisible(x)
}

# Each row is rounded to its own precision, since means and totals share the columns.
rounded_table <- function(table) {
  figures <- c("estimate", "se", "lower", "upper")
  if (!all(figures %in% names(Filter(is.numeric, table)))) {
    return(table)
  }
  width <- table$upper - table$lower
  scale <- ifelse(is.finite(width) & width > 0, width / 4, abs(table$estimate) / 100)
  decimals <- pmin(pmax(2 - floor(log10(ifelse(is.finite(log(scale)), scale, 100))), 0), 30)
  table[figures] <- lapply(table[figures], function(values) sprintf("%.*f", decimals, values))
  table
}

with_blank_categories <- function(table, keeps_column = FALSE) {
  if (all(is.na(table[["category"]])) && !keeps_column) table$category <- NULL
  if (is.character(table[["category"]])) table$category[is.na(table$category)] <- ""
  table
}

# knitr::kable() is no generic, and this conversion is all that it asks of a table.
#' @export
as.data.frame.dbd_estimates <- function(x, ...) {
  table <- NextMethod()
  is_kable <- isNamespaceLoaded("knitr") && identical(sys.function(sys.parent()), knitr::kable)
  if (is_kable) kable_table(table, parent.frame()) else table
}

# The table as it is printed, as far as the arguments in the `call_frame` of kable() leave that
# open.
kable_table <- function(table, call_frame) {
  given <- function(arg) if (!eval(call("missing", as.name(arg)), call_frame)) call_frame[[arg]]
  counts <- c(lengths(lapply(c("digits", "col.names", "align"), given)), nchar(given("align")))
  table <- with_blank_categories(table, keeps_column = ncol(table) %in% counts)
  if (!is.null(given("digits")) || !is.null(given("format.args"))) {
    return(table)
  }
  is_number <- vapply(table, is.numeric, TRUE)
  table <- rounded_table(table)
  is_rounded <- is_number & vapply(table, is.character, TRUE)
  table[is_rounded] <- lapply(table[is_rounded], `class<-`, "dbd_rounded")
  table
}

# kable() sets a column to the right if it is numeric.
#' @export
is.numeric.dbd_rounded <- function(x) TRUE

#' @export
as.data.frame.dbd_change <- as.data.frame.dbd_estimates

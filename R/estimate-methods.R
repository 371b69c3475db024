#' Plot estimates with their intervals
#'
#' Draws a panel for each variable and statistic, with a point and an interval for each domain and
#' category.
#'
#' @param x A table from [estimate_population()], or some of its rows.
#' @param ... Graphical parameters, such as `xlim`.
#' @returns `x`, invisibly.
#' @examples
#' design <- dbd(iris, n = 45, vars = ~ Sepal.Length + Sepal.Width)
#' sites <- draw_sample(design)
#' plot(estimate_population(design, sites, ~ Petal.Length + Petal.Width, by = ~Species))
#' @export
plot.dbd_estimates <- function(x, ...) {
  needed <- setdiff(estimate_columns, c("se", "n"))
  if (!all(needed %in% names(x)) || nrow(x) == 0) {
    abort(
      "{.arg x} must have rows, and the columns {.var {needed}}.",
      "Plot the table from {.fn estimate_population}, or some of its rows."
    )
  }
  table <- as.data.frame(x)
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
  panels <- split(seq_along(title), factor(title, unique(title)))
  most <- 12
  if (length(panels) > most) {
    inform("Showing {most} of {length(panels)} panels.", "Plot some of the rows to see the others.")
    panels <- panels[seq_len(most)]
  }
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

estimate_labels <- function(by, category) {
  parts <- Map(function(values, name) {
    paste0(if (!is.character(values) && !is.factor(values)) paste(name, "= "), values)
  }, by, names(by))
  labels <- do.call(cbind, c(list(category), parts))
  labels <- apply(labels, 1, function(row) toString(row[!is.na(row)]))
  replace(labels, labels == "", "All")
}

plot_intervals <- function(table, labels, titles, overrides) {
  width <- graphics::par("din")[1] / graphics::par("mfrow")[2]
  needed <- max(graphics::strwidth(labels, "inches"))
  shrink <- min(1, 0.4 * width / needed)
  graphics::par(mai = replace(graphics::par("mai"), 2, shrink * needed + 0.25))
  height <- rev(seq_along(labels))
  plot_with(graphics::plot.default, overrides, c(titles, list(
    x = table$estimate, y = height, type = "n", yaxt = "n", ylab = "", font.main = 1,
    xlim = finite_range(table[c("estimate", "lower", "upper")]),
    ylim = c(0.5, length(labels) + 0.5)
  )))
  graphics::abline(h = height, col = "grey92")
  graphics::axis(2, height, labels, las = 1, tick = FALSE, cex.axis = shrink, gap.axis = 0)
  graphics::segments(table$lower, height, table$upper, col = sample_colour, lwd = 2.5, lend = 1)
  graphics::points(table$estimate, height, pch = 21, bg = sample_colour, cex = 1.2)
}

#' @export
print.dbd_estimates <- function(x, ...) {
  print_rounded(x, ...)
}

# Each row is rounded to its own precision, since means and totals share the columns.
print_rounded <- function(x, ...) {
  table <- as.data.frame(x)
  figures <- c("estimate", "se", "lower", "upper")
  if ("digits" %in% ...names() || !all(figures %in% names(Filter(is.numeric, table)))) {
    print(table, ...)
    return(invisible(x))
  }
  width <- table$upper - table$lower
  scale <- ifelse(is.finite(width) & width > 0, width / 4, abs(table$estimate) / 100)
  decimals <- pmin(pmax(2 - floor(log10(ifelse(is.finite(log(scale)), scale, 100))), 0), 30)
  table[figures] <- lapply(table[figures], function(values) sprintf("%.*f", decimals, values))
  if (all(is.na(table[["category"]]))) table$category <- NULL
  if (!is.null(table$category)) table$category[is.na(table$category)] <- ""
  print(table, ...)
  unit <- if (!is.null(recorded_rows(x))) attr(x, "method")$unit
  if (!is.null(unit) && "total" %in% table$statistic) cat(unit_sentence(unit), "\n", sep = "")
  invisible(x)
}

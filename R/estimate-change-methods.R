#' Plot levels over time
#'
#' Draws a panel for each variable and statistic, with the levels and their intervals over time, and
#' a line for each domain and category. Intervals that overlap do not show that nothing has changed:
#' with revisited sites a change is known better than the levels are.
#'
#' @param x A table from [estimate_change()], or some of its rows.
#' @param ... Graphical parameters, such as `ylim`.
#' @returns `x`, invisibly.
#' @examples
#' design <- dbd(quakes, n = 40, vars = ~ lat + long, control = dbd_control(effort = 0.1))
#' visits <- merge(draw_sample(design), data.frame(year = 2024:2026))
#' visits$found <- visits$mag + (visits$year - 2024) / 10 + rnorm(120, 0, 0.1)
#' plot(estimate_change(design, visits, ~found, time = ~year, by = ~ I(depth > 300)))
#' @export
plot.dbd_change <- function(x, ...) {
  needed <- setdiff(change_columns, c("se", "n"))
  if (!all(needed %in% names(x)) || !any(x$quantity == "level")) {
    abort(
      "{.arg x} must have rows of levels, and the columns {.var {needed}}.",
      "Plot the table from {.fn estimate_change}, or some of its rows."
    )
  }
  table <- as.data.frame(x)[x$quantity == "level", ]
  plot_by_variable(table, attr(x, "level"), function(rows, labels, title, caption) {
    plot_levels(table[rows, ], labels, list(main = title, ylab = caption), list(...))
  })
  invisible(x)
}

plot_levels <- function(table, labels, titles, overrides) {
  times <- unique(table$to)
  is_label <- is.character(times) || is.factor(times) || is.logical(times)
  places <- if (is_label) seq_along(times) else as.double(times)
  series <- factor(labels, unique(labels))
  count <- nlevels(series)
  # Side by side, so that the intervals of one time do not hide each other.
  gap <- if (length(places) > 1) min(diff(sort(places))) else 1
  at <- places[match(table$to, times)] + (as.integer(series) - (count + 1) / 2) * 0.25 * gap / count
  limits <- finite_range(table[c("estimate", "lower", "upper")])
  columns <- min(count, 3)
  limits[2] <- limits[2] + (count > 1) * 0.11 * ceiling(count / columns) * diff(limits)
  graphics::par(mar = replace(graphics::par("mar"), 1:2, c(2.4, 3.2)))
  plot_with(graphics::plot.default, overrides, c(titles, list(
    x = at, y = table$estimate, type = "n", xaxt = "n", xlab = "", font.main = 1, ylim = limits,
    xlim = range(places) + c(-0.2, 0.2) * gap
  )))
  graphics::axis(1, places, code_names(times))
  colours <- series_colours(count)
  for (rows in split(seq_along(series), series)) {
    graphics::lines(at[rows], table$estimate[rows], col = colours[series[rows[1]]])
  }
  graphics::segments(at, table$lower, at, table$upper, col = colours[series], lwd = 2.5, lend = 1)
  graphics::points(at, table$estimate, pch = 21, bg = colours[series], cex = 1.2)
  if (count > 1) {
    graphics::legend("top", levels(series), pt.bg = colours, pch = 21, bty = "n", ncol = columns)
  }
}

#' @export
print.dbd_change <- function(x, ...) {
  print_rounded(x, ...)
}

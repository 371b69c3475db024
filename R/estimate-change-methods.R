#' Plot levels and changes over time
#'
#' For each variable and statistic it draws the levels over time, with a line for each domain and
#' category, and beside them the changes, with a line at 0. Judge a change by its own interval.
#' Levels whose intervals overlap may well differ, since revisited sites show a change better than
#' they show the levels. For one kind of panel alone, plot only those rows.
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
  if (!all(needed %in% names(x)) || !any(x$quantity %in% c("level", "change"))) {
    abort(
      "{.arg x} must have rows of levels or changes, and the columns {.var {needed}}.",
      "Plot the table from {.fn estimate_change}, or some of its rows. A trend alone has no plot."
    )
  }
  table <- as.data.frame(x)[x$quantity != "trend", ]
  is_relative <- isTRUE(attr(x, "method", exact = TRUE)$request$relative)
  of_change <- if (is_relative) ", relative change" else ", change"
  suffix <- ifelse(table$quantity == "level", "", of_change)
  draw <- function(rows, labels, title, caption) {
    if (table$quantity[rows[1]] == "change") caption <- sub("Estimate", "Change", caption)
    plot_over_time(table[rows, ], labels, list(main = title, ylab = caption), list(...))
  }
  plot_by_variable(table, attr(x, "level"), draw, suffix)
  invisible(x)
}

# Levels stand at their times. Changes stand side by side, each under the times that it spans.
plot_over_time <- function(table, labels, titles, overrides) {
  is_change <- table$quantity[1] == "change"
  when <- if (is_change) paste0(code_names(table$from), " to\n", code_names(table$to)) else table$to
  times <- unique(when)
  is_label <- is.character(times) || is.factor(times) || is.logical(times)
  places <- if (is_label) seq_along(times) else as.double(times)
  series <- factor(labels, unique(labels))
  count <- nlevels(series)
  # Side by side, so that the intervals of one time do not hide each other.
  gap <- if (length(places) > 1) min(diff(sort(places))) else 1
  at <- places[match(when, times)] + (as.integer(series) - (count + 1) / 2) * 0.25 * gap / count
  limits <- range(finite_range(table[c("estimate", "lower", "upper")]), if (is_change) 0)
  graphics::par(mar = replace(graphics::par("mar"), 1:2, c(3, 3.2)))
  entry <- max(graphics::strwidth(paste0(levels(series), "mmm"), "inches"))
  columns <- max(min(count, graphics::par("pin")[1] %/% entry), 1)
  limits[2] <- limits[2] + (count > 1) * 0.11 * ceiling(count / columns) * diff(limits)
  plot_with(graphics::plot.default, overrides, c(titles, list(
    x = at, y = table$estimate, type = "n", xaxt = "n", xlab = "", font.main = 1, ylim = limits,
    xlim = range(places) + c(-0.3, 0.3) * gap
  )))
  graphics::axis(1, places, code_names(times), padj = if (is_change) 0.5 else NA, gap.axis = 0.3)
  if (is_change) graphics::abline(h = 0, col = "grey50", lty = 2)
  colours <- series_colours(count)
  for (rows in if (!is_change) split(seq_along(series), series)) {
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

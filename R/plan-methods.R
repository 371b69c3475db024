#' @rdname plan_sample_size
#' @export
print.dbd_plan <- function(x, ...) {
  is_single <- length(x$variable) == 1
  writeLines(c(
    if (is_single) {
      paste0(
        "Sample size for a relative standard error of ", figure(100 * x$target),
        "% in the total of ", x$variable
      )
    } else {
      paste("Sample size for", length(x$variable), "totals")
    },
    paste0(
      "  Distributionally balanced design: n = ", big(x$n),
      if (!is.null(x$cost)) paste(", at an expected cost of", big(signif(x$cost, 4)))
    ),
    if (!is.null(x$n_range)) {
      ends <- ifelse(is.na(x$n_range), "more than a census", big(x$n_range))
      paste("    which the pilot leaves between", ends[1], "and", ends[2], "(90% interval)")
    },
    paste("  Simple random sampling:          ", size_text(x$n_srs)),
    if (!is_single) {
      percent <- function(shares) paste0(vapply(100 * shares, figure, "", digits = 2), "%")
      c("Relative standard errors", paste0(
        "  ", format(x$variable), "  ", format(percent(x$rse)), "  (target ", percent(x$target), ")"
      ))
    },
    strwrap(x$notes, 78)
  ))
  invisible(x)
}

size_text <- function(n) {
  ifelse(is.na(n), "out of reach, even of a census", paste("n =", big(n)))
}

#' @rdname plan_sample_size
#' @export
plot.dbd_plan <- function(x, ...) {
  count <- length(x$variable)
  if (count > 1) {
    previous <- graphics::par(
      mfrow = grDevices::n2mfrow(min(count, 12), asp = 1.5), mar = c(3.5, 3.5, 1.5, 0.8),
      mgp = c(2.2, 0.7, 0)
    )
    on.exit(graphics::par(previous))
  }
  for (index in seq_len(count)) plot_plan_curve(x, index, list(...))
  invisible(x)
}

plot_plan_curve <- function(plan, index, overrides) {
  variable <- plan$variable[index]
  target <- 100 * plan$target[index]
  curve <- plan$curve[(plan$curve$variable %||% variable) == variable, ]
  # Simple random sampling's variance is linear in 1 / n.
  sizes <- exp(seq(log(min(curve$n)), log(max(curve$n, plan$n_srs, na.rm = TRUE)), length.out = 50))
  line <- stats::lm.fit(cbind(1, 1 / curve$n), curve$rse_srs^2)$coefficients
  random <- 100 * sqrt(pmax(line[1] + sum(line[2], na.rm = TRUE) / sizes, 0))
  plot_with(graphics::plot.default, overrides, list(
    x = sizes, y = random, type = "l", col = "grey50", lwd = 2, log = "x", font.main = 1,
    ylim = c(0, 1.25 * max(pmin(random, 4 * target), 100 * curve$rse, target)), main = variable,
    xlab = "Sample size", ylab = "Relative standard error (%)"
  ))
  graphics::abline(h = target, lty = 3)
  graphics::lines(curve$n, 100 * curve$rse, type = "o", pch = 20, col = sample_colour, lwd = 2)
  planned <- c(plan$n, plan$n_srs)
  colours <- c(sample_colour, "grey50")
  graphics::segments(planned, 0, planned, target, col = colours, lty = 2)
  if (index == 1) {
    graphics::legend("topright", paste0(c("Balanced, ", "Simple random, "), size_text(planned)),
      col = colours, lwd = 2, bg = "white", box.col = NA, inset = 0.01
    )
  }
}

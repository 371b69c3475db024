plot_trace <- function(design, overrides) {
  trace <- combined_trace(design)
  low <- pmax(trace$mean - 2 * trace$sd, 0)
  high <- trace$mean + 2 * trace$sd
  # The start is many times the end, so a linear axis would hide the annealing.
  is_log <- min(trace$mean) > 0 && max(trace$mean) > 3 * min(trace$mean)
  if (is_log) low <- pmax(low, min(trace$mean) / 2)
  plot_with(graphics::plot.default, overrides, list(
    x = trace$swaps, y = trace$mean, type = "n", log = if (is_log) "y" else "",
    ylim = range(trace$mean, low, high, na.rm = TRUE), xlab = "Swaps weighed",
    ylab = paste("Energy distance", if (anyNA(high)) "(estimated mean)" else "(mean \u00b1 2 sd)")
  ))
  if (!anyNA(high)) {
    graphics::polygon(c(trace$swaps, rev(trace$swaps)), c(low, rev(high)),
      col = "#CCECE3", border = NA
    )
  }
  graphics::lines(trace$swaps, trace$mean,
    type = if (nrow(trace) > 1) "l" else "p", col = sample_colour, lwd = 2
  )
}

combined_trace <- function(design) {
  traces <- lapply(if (is_joint(design)) list(design$joint) else design$parts, `[[`, "trace")
  if (length(traces) == 1) {
    return(as.data.frame(traces[[1]]))
  }
  shares <- seq(0, 1, length.out = 50)^2
  along <- function(column) {
    vapply(traces, function(trace) {
      if (nrow(trace) == 1 || anyNA(trace[, column]) || max(trace[, "swaps"]) == 0) {
        return(rep(trace[nrow(trace), column], length(shares)))
      }
      at <- shares * max(trace[, "swaps"])
      stats::approx(trace[, "swaps"], trace[, column], at, rule = 2, ties = min)$y
    }, shares)
  }
  weights <- (part_sizes(design) / sum(part_sizes(design)))^2
  data.frame(
    swaps = rowSums(along("swaps")), mean = along("mean") %*% weights,
    sd = sqrt(along("sd")^2 %*% weights^2)
  )
}

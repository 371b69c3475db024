#' @export
print.dbd_comparison <- function(x, ...) {
  cat("Comparison of designs: N = ", big(x$N), ", n = ", big(x$n), ", ", big(x$draws),
    " Monte Carlo draws\n\nMean balance (lower is better)\n",
    sep = ""
  )
  methods <- x$balance$method
  balance <- lapply(x$balance[-1], format, digits = 3)
  print_by_method(`names<-`(balance, c("Energy", "SB", "LB", "BD")), methods)
  titles <- c(rrmse = "RRMSE of the estimated total", coverage = "Coverage of 95% intervals")
  variable <- factor(x$accuracy$variable, unique(x$accuracy$variable))
  for (measure in names(titles)[length(variable) > 0]) {
    cat("\n", titles[[measure]], "\n", sep = "")
    print_by_method(split(sprintf("%.3f", x$accuracy[[measure]]), variable), methods)
  }
  invisible(x)
}

print_by_method <- function(columns, methods) {
  table <- do.call(cbind, columns)
  rownames(table) <- method_labels[methods]
  print(table, quote = FALSE, right = TRUE, print.gap = 2)
}

#' @export
plot.dbd_comparison <- function(x, ...) {
  titles <- c(
    energy = "Energy distance", spatial_balance = "Spatial balance",
    local_balance = "Local balance", deviation = "Balance deviation"
  )
  methods <- rev(x$balance$method)
  method <- factor(x$samples$method, methods, method_labels[methods])
  previous <- graphics::par(mfrow = c(2, 2), mar = c(2.5, 6.5, 2, 1), las = 1)
  on.exit(graphics::par(previous))
  for (measure in names(titles)) {
    values <- x$samples[[measure]]
    # Simple random sampling is an order of magnitude worse, and would flatten the rest.
    is_wide <- min(values) > 0 && max(values) > 10 * min(values)
    plot_with(graphics::boxplot, list(...), list(
      x = split(values, method), horizontal = TRUE, log = if (is_wide) "x" else "", range = 0,
      col = method_colours[methods], main = titles[[measure]], font.main = 1, whisklty = 1
    ))
  }
  invisible(x)
}

method_colours <- c(
  srs = "white", lpm = "#56B4E9", local_cube = "#E69F00", circular = "grey70", dbd = "#009E73"
)

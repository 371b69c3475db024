# Reproduces the paper's three tables and its two figures of results. Needs only dbdtc.
source("tools/bench/common.R")

read_published <- function(name) {
  utils::read.csv(system.file("extdata", paste0("published-", name, ".csv"), package = "dbdtc"))
}
published <- read_published("balance")
measures <- c("energy", "spatial_balance", "local_balance", "deviation")
as_in_paper <- dbd_control(algorithm = "single")
cases <- unique(published[c("data", "p", "n")])

# The paper's five designs, and DBD-TC at the package's defaults as "default".
compare_case <- function(data, p, n) {
  x <- if (data == "meuse") meuse_population() else paper_uniform(p)
  vars <- if (data == "meuse") colnames(paper_meuse())
  y <- if (data == "meuse") names(read_published("accuracy"))[-(1:2)]
  set.seed(1)
  result <- compare_designs(x, n, vars, data == "meuse", y = y, control = as_in_paper)
  default <- compare_designs(x, n, vars, data == "meuse", y = y, methods = "dbd")
  lapply(c(balance = "balance", accuracy = "accuracy", samples = "samples"), function(table) {
    default[[table]]$method <- rep("default", nrow(default[[table]]))
    rbind(result[[table]], default[[table]])
  })
}
results <- unname(Map(compare_case, cases$data, cases$p, cases$n))

ours <- do.call(rbind, lapply(seq_along(results), function(case) {
  cbind(cases[case, ], results[[case]]$balance, row.names = NULL)
}))
key <- function(table) paste(table$data, table$p, table$n, sub("default", "dbd", table$method))
theirs <- published[match(key(ours), key(published)), measures]
beside <- cbind(ours, stats::setNames(theirs, c("paper_E", "paper_SB", "paper_LB", "paper_BD")))
show_table("Table 1: dimensions", beside[beside$data == "uniform" & beside$n == 50, -1])
show_table("Table 2: sample sizes", beside[beside$data == "uniform" & beside$n > 50, -1])
show_table("Table 3: Meuse (published SB and LB put in order)", beside[beside$data == "meuse", -1])

accuracy <- results[[which(cases$data == "meuse")]]$accuracy
paper_accuracy <- read_published("accuracy")
for (measure in c("rrmse", "coverage")) {
  rows <- paper_accuracy[paper_accuracy$measure == measure, ]
  accuracy[[paste0("paper_", measure)]] <- mapply(function(method, variable) {
    rows[rows$method == sub("default", "dbd", method), variable]
  }, accuracy$method, accuracy$variable)
}
show_table("Table 3: accuracy", accuracy)

colours <- c(
  lpm = "#56B4E9", local_cube = "#E69F00", circular = "grey55", dbd = "#009E73", default = "#CC79A7"
)
labels <- c("LPM", "LCube", "Circular DBD", "DBD-TC, paper's settings", "DBD-TC, defaults")

plot_decay <- function() {
  x <- paper_uniform(5)
  set.seed(1)
  traces <- lapply(list(
    circular = dbd_circular(x, 50, scale = FALSE, control = as_in_paper),
    dbd = dbd(x, 50, scale = FALSE, control = as_in_paper), default = dbd(x, 50, scale = FALSE)
  ), function(design) as.data.frame(design$parts[[1]]$trace[-1, ]))
  plot(NA,
    xlim = range(lapply(traces, `[[`, "swaps")), ylim = c(0.0035, 0.008), log = "x",
    xlab = "Swaps weighed", ylab = "Energy distance (mean \u00b1 2 sd)",
    sub = "A swap costs the default annealer one distance, and the other two 4n or more"
  )
  for (method in names(traces)) {
    trace <- traces[[method]]
    polygon(c(trace$swaps, rev(trace$swaps)),
      c(trace$mean - 2 * trace$sd, rev(trace$mean + 2 * trace$sd)),
      col = adjustcolor(colours[method], 0.25), border = NA
    )
    lines(trace$swaps, trace$mean, col = colours[method], lwd = 2)
  }
  legend("topright", labels[3:5], col = colours[3:5], lwd = 2, bty = "n")
}

plot_distributions <- function() {
  par(mfcol = c(4, 4), mar = c(1, 4, 2, 1), oma = c(3, 0, 0, 0))
  for (case in which(cases$n == 50)) {
    samples <- results[[case]]$samples
    for (measure in measures[c(1, 3, 2, 4)]) {
      boxplot(split(samples[[measure]], samples$method)[names(colours)],
        col = colours, xaxt = "n", outline = FALSE, ylab = sub("_", " ", measure),
        main = if (measure == "energy") paste("p =", cases$p[case])
      )
    }
  }
  par(fig = c(0, 1, 0, 1), oma = rep(0, 4), mar = rep(0, 4), new = TRUE)
  plot.new()
  legend("bottom", labels, fill = colours, horiz = TRUE, bty = "n")
}

png(result_path("paper-decay.png"), 1000, 650, res = 110)
plot_decay()
png(result_path("paper-distributions.png"), 1400, 1200, res = 130)
plot_distributions()
graphics.off()

# Half a unit in the last published digit.
rounding <- outer(ifelse(ours$data == "meuse", 5e-4, 5e-5), c(1, 1, 1, 100))
excess <- (abs(ours[measures] - theirs) - rounding) / theirs
is_sampler <- ours$method %in% c("srs", "lpm", "local_cube")
worst <- max(excess[is_sampler, ], na.rm = TRUE)
cat("\n")
target(sprintf("SRS, LPM and LCube balance within 5%% (worst %.1f%%)", 100 * worst), worst <= 0.05)
sampled <- accuracy[accuracy$method %in% ours$method[is_sampler], ]
worst <- max((abs(sampled$rrmse - sampled$paper_rrmse) - 5e-4) / sampled$paper_rrmse)
target(sprintf("their Meuse RRMSEs within 10%% (worst %.1f%%)", 100 * worst), worst <= 0.1)
above <- ((ours$energy - rounding[, 1]) / theirs$energy - 1)[ours$method %in% c("circular", "dbd")]
target("both DBDs at the paper's settings at most 5% above its energy", above <= 0.05)
below <- (ours$energy < theirs$energy)[ours$method == "default"]
target("DBD-TC at the defaults below its energy", below)
finish()

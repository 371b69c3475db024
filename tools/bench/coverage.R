# The three variance estimators for totals, on real populations.
source("tools/bench/common.R")
source("tools/bench/populations.R")

assess <- function(name, case) {
  rows <- simulate(case, effort = 0.1, function(design, sites) {
    do.call(rbind, lapply(c("adaptive", "local_mean", "variogram"), function(method) {
      totals <- estimate_total(design, sites, case$y, variance = method)
      cbind(method, totals, truth = unname(colSums(case$data[case$y])))
    }))
  })
  scores <- score(rows, c("method", "variable"))
  scores$width <- scores$width / rep(scores$width[scores$method == "local_mean"], each = 3)
  skewness <- vapply(scores$variable, function(y) mean(scale(case$data[[y]])^3), 1)
  cbind(population = name, n = case$n, skewness, scores)
}

results <- do.call(rbind, Map(assess, names(real_populations), real_populations))
show_table(
  "Mean estimated over true variance, coverage of 95% intervals, and width over the local mean's",
  results[c("population", "n", "variable", "skewness", "method", "ratio", "coverage", "width")]
)
adaptive <- results[results$method == "adaptive", ]
cat("\n")
target("adaptive: the variance is off by under 1.3", exp(mean(abs(log(adaptive$ratio)))) < 1.3)
target("adaptive: 92% coverage unless skewed", adaptive$coverage[adaptive$skewness < 3] >= 0.92)
finish()

# Intervals where strata make them hard: a rare class beside an oversampled stratum, and estimates
# for a stratum of few sites.
source("tools/bench/common.R")
source("tools/bench/populations.R")

# A map finds `found` of a class of 2% in a stratum of 3%, which gets a third of the sample.
rare_class <- function(name, found, n) {
  case <- real_populations[[name]]
  data <- case$data
  set.seed(1)
  ranks <- rank(-data[[case$y[1]]], ties.method = "first") / nrow(data)
  data$rare <- ranks <= 0.02
  mapped <- c(which(data$rare & runif(nrow(data)) < found), sample(which(!data$rare)))
  data$mapped <- ifelse(seq_len(nrow(data)) %in% mapped[seq_len(0.03 * nrow(data))], "yes", "no")
  sizes <- c(yes = n / 3, no = 2 * n / 3)
  rows <- simulate(population(data, sizes, case$vars, "rare", strata = ~mapped), function(...) {
    estimate_population(..., ~rare, statistics = "mean")
  })
  rows$truth <- mean(data$rare)
  cbind(population = name, found, n, score(rows))
}

rare <- do.call(rbind, .mapply(rare_class, expand.grid(
  name = c("Californian schools", "Swiss municipalities"), found = c(0.5, 0.75, 0.9),
  n = c(90, 240),
  stringsAsFactors = FALSE
), NULL))
show_table("A class of 2%", rare[c("population", "found", "n", "ratio", "coverage", "width")])

# Four strata of `sites` each. The ratio is that of the standard error to the true one.
by_stratum <- function(name, sites) {
  case <- real_populations[[name]]
  y <- case$y[1]
  data <- transform(case$data, quarter = ceiling(4 * seq_len(nrow(case$data)) / nrow(case$data)))
  sizes <- stats::setNames(rep(sites, 4), 1:4)
  rows <- simulate(population(data, sizes, case$vars, y, strata = ~quarter), function(...) {
    estimate_population(..., y, statistics = "mean", by = ~quarter)
  }, runs = 500)
  rows$truth <- tapply(data[[y]], data$quarter, mean)[rows$quarter]
  scores <- score(rows, "quarter")
  data.frame(
    population = name, sites, least = sqrt(min(scores$ratio)), most = sqrt(max(scores$ratio)),
    coverage = mean(scores$coverage)
  )
}

small <- do.call(rbind, .mapply(by_stratum, expand.grid(
  sites = c(5, 10, 19, 20), stringsAsFactors = FALSE,
  name = c("Fiji earthquakes", "Californian schools", "Belgian municipalities", "Boston tracts")
), NULL))
show_table("A stratum's standard error over the true one", small)

cat("\n")
target("a class of 2% is covered 92% of the time", rare$coverage >= 0.92)
target("a stratum's standard error is within 1.5", small$least >= 1 / 1.5 & small$most <= 1.5)
finish()

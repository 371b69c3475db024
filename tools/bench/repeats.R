# Default calls on real frames in which each unit is in several samples, beside another build.
# Usage: Rscript tools/bench/repeats.R LIBRARY, where the other build is installed.
source("tools/bench/common.R")
source("tools/bench/populations.R")
source("tools/bench/other-build.R")

cases <- list(
  Swiss = list(swiss[c("POPTOT", "HApoly", "Surfacesbois", "Surfacescult", "Airbat")], 80),
  Fiji = list(quakes[c("lat", "long", "depth", "mag")], 37),
  Boston = list(boston[c("lstat", "rm", "dis", "nox")], 40),
  Belgium = list(belgium[c("Tot03", "medianincome", "averageincome")], 50),
  Meuse = list(paper_meuse(), 20)
)

measure <- function(name, case) {
  x <- matrix(scale(case[[1]]), nrow(case[[1]]))
  distances <- as.matrix(stats::dist(x))
  figures <- function(run) {
    c(mean(distances) - mean(apply(run$samples, 2, function(s) mean(distances[s, s]))), run$seconds)
  }
  means <- rowMeans(sapply(1:6, function(seed) {
    call <- list(x, case[[2]], 1, seed)
    c(figures(other$run(call_once, call)), figures(do.call(call_once, call)))
  }))
  data.frame(
    case = name, N = nrow(x), n = case[[2]], energy = means[1], seconds = means[2],
    energy_percent = 100 * (means[3] / means[1] - 1), time_ratio = means[4] / means[2]
  )
}

results <- do.call(rbind, Map(measure, names(cases), cases))
show_table("The other build's means over six seeds, and this one's against them", results)
cat("\n")
target("no higher energy", results$energy_percent <= 0)
target("in no more time", results$time_ratio <= 1)
finish()

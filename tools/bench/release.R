# How much sooner this build reaches the default energy of another, on the cases of peers.R.
# Usage: Rscript tools/bench/release.R LIBRARY, where the other build is installed. Needs callr.
source("tools/bench/common.R")
source("tools/bench/peer-cases.R")
source("tools/bench/other-build.R")

# The builds take turns. Energy is nearly linear in the logarithm of time, so a line through three
# efforts tells when it is reached.
measure <- function(name, case) {
  efforts <- c(0.3, 0.6, 1.2)
  runs <- lapply(seq_len(if (nrow(case$x) > 5000) 2 else 12), function(seed) {
    theirs <- other$run(call_once, list(case$x, case$n, 1, seed))
    ours <- lapply(efforts, call_once, x = case$x, n = case$n, seed = seed)
    vapply(c(list(theirs), ours), function(run) {
      c(run$seconds, exact_energy(case$x, run$samples))
    }, c(0, 0))
  })
  means <- Reduce(`+`, runs) / length(runs)
  line <- stats::coef(stats::lm(means[2, -1] ~ log(means[1, -1])))
  # Never beyond the least effort that was measured.
  reached <- max(exp((means[2, 1] - line[[1]]) / line[[2]]), means[1, 2])
  data.frame(
    case = name, energy = means[2, 1], seconds = means[1, 1], sooner = means[1, 1] / reached
  )
}

results <- do.call(rbind, Map(measure, names(cases), cases))
show_table("The other build's default call, and how many times sooner this one is as low", results)
overall <- exp(mean(log(results$sooner)))
cat(sprintf("Geometric mean: %.2f\n\n", overall))
target("1.5 times sooner", overall >= 1.5)
target("later on none", results$sooner >= 1)
finish()

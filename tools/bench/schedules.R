# The lead over rsamplr when its cooling schedule is tuned for the case.
source("tools/bench/common.R")
source("tools/bench/peer-cases.R")

# Each schedule cools by the factor `fall` over the whole run.
schedules <- expand.grid(temperature = 10^seq(-1, -5, by = -0.5), fall = 10^(-1:-3))
run_peer <- function(case, schedule, iterations) {
  set.seed(1)
  run <- timed(rsamplr::dbd_tc(
    as.integer(case$n), case$x,
    annealing_temp = schedule$temperature, annealing_cooling = schedule$fall^(1 / iterations),
    max_iter = as.integer(iterations)
  ))
  cbind(schedule, seconds = run$seconds, energy = exact_energy(case$x, matrix(run$value, case$n)))
}

measure <- function(name, case) {
  # Short runs pick three schedules for the paper's ten million iterations.
  run_each <- function(rows, iterations) {
    do.call(rbind, in_parallel(rows, function(row) run_peer(case, schedules[row, ], iterations)))
  }
  tried <- run_each(seq_len(nrow(schedules)), 1e6)
  finalists <- run_each(order(tried$energy)[1:3], 1e7)
  best <- finalists[which.min(finalists$energy), ]
  # Timed again with the machine to itself.
  best <- run_peer(case, best[1:2], 1e7)
  ours <- function(effort) {
    rowMeans(vapply(1:5, function(seed) {
      set.seed(seed)
      run <- timed(dbd(case$x, case$n, scale = FALSE, control = dbd_control(effort = effort)))
      c(run$seconds, exact_energy(case$x, as.matrix(run$value)))
    }, c(0, 0)))
  }
  for (effort in 2^seq(-10, 2, by = 0.5)) {
    reached <- ours(effort)
    if (reached[2] <= best$energy) break
  }
  cbind(case = name, best, above_default = best$energy / ours(1)[2] - 1,
    sooner = if (reached[2] <= best$energy) best$seconds / reached[1] else NA
  )
}

chosen <- cases[c("uniform p = 5", "Meuse", "clustered: quakes")]
results <- do.call(rbind, Map(measure, names(chosen), chosen))
show_table("rsamplr's best schedule, and how many times sooner dbd() is as low", results)
cat("\n")
target("a default call ends lower", results$above_default > 0)
finish()

# Energy against time for dbd() and its peers, called as black boxes. Takes about 45 minutes.
# Usage: Rscript inst/bench/peers.R [PATTERN of case names] [SECONDS after which a peer is stopped]
source("inst/bench/common.R")
source("inst/bench/peer-cases.R")
arguments <- commandArgs(trailingOnly = TRUE)
cases <- cases[grep(c(arguments, "")[1], names(cases))]
patience <- as.integer(c(arguments[-1], 240)[1])

exact_energy <- function(x, samples) {
  stopifnot(diff(range(tabulate(samples, nrow(x)))) == 0)
  storage.mode(samples) <- "integer"
  mean(dbdtc:::cpp_energies(x, rep(1, nrow(x)), samples, dbdtc:::runtime())$energy)
}

# In its own process, so that it can be stopped. A short run is repeated, for a steadier time.
run_peer <- function(peer, x, n) {
  attempt <- function(peer, x, n, timed) {
    loadNamespace(peer$package)
    set.seed(1)
    run <- timed(peer$run(x, n))
    if (run$seconds < 1) run$seconds <- median(replicate(5, timed(peer$run(x, n))$seconds))
    run
  }
  run <- tryCatch(
    callr::r(attempt, list(peer, x, n, timed), timeout = patience),
    callr_timeout_error = function(error) list(seconds = patience),
    callr_error = function(error) {
      message("A peer failed: ", conditionMessage(error))
      list(seconds = NA)
    }
  )
  samples <- run$value
  if (peer$partitions && !is.null(samples)) samples <- matrix(order(samples), n)
  data.frame(seconds = run$seconds, energy = if (is.null(samples)) NA else exact_energy(x, samples))
}

run_ours <- function(effort, x, n) {
  runs <- lapply(seq_len(if (effort < 2^-4) 5 else 1), function(seed) {
    set.seed(seed)
    timed(dbd(x, n, scale = FALSE, control = dbd_control(effort = effort)))
  })
  data.frame(
    effort = effort, seconds = median(vapply(runs, `[[`, 1, "seconds")),
    energy = mean(vapply(runs, function(run) exact_energy(x, as.matrix(run$value)), 1))
  )
}

measure <- function(name, case) {
  message(name)
  able <- Filter(function(peer) !peer$partitions || nrow(case$x) %% case$n == 0, peers)
  theirs <- do.call(rbind, lapply(able, run_peer, case$x, case$n))
  ours <- do.call(rbind, lapply(2^c(seq(-15, -4, by = 0.5), -3:0), run_ours, case$x, case$n))
  reached <- vapply(theirs$energy, function(energy) ours$seconds[ours$energy <= energy][1], 1)
  list(ours = ours, theirs = data.frame(
    case = name, peer = names(able), theirs, sooner = theirs$seconds / reached,
    margin = vapply(able, `[[`, 1, "margin"), default_energy = ours$energy[nrow(ours)],
    default_seconds = ours$seconds[nrow(ours)]
  ))
}

plot_case <- function(name, result) {
  finished <- result$theirs[!is.na(result$theirs$energy), ]
  both <- rbind(result$ours[c("seconds", "energy")], finished[c("seconds", "energy")])
  plot(both, type = "n", log = "x", main = name, xlab = "Seconds", ylab = "Mean energy distance")
  lines(energy ~ seconds, result$ours, type = "o", pch = 20, col = "#009E73")
  kind <- match(finished$peer, names(peers))
  points(energy ~ seconds, finished, pch = 20 + kind, bg = colours[kind], cex = 1.6)
}

results <- Map(measure, names(cases), cases)
saveRDS(results, result_path("peers.rds"))
colours <- c("#D55E00", "#0072B2", "#56B4E9", "#E69F00")
png(result_path("peers.png"), 1700, 1400, res = 130)
par(mfrow = n2mfrow(length(results) + 1), mar = c(4, 4, 2, 1))
invisible(Map(plot_case, names(results), results))
plot.new()
legend("center", c("dbd(), by effort", names(peers)),
  pch = 20:24, col = c("#009E73", rep("black", 4)), pt.bg = c(NA, colours), bty = "n"
)
graphics.off()

table <- do.call(rbind, lapply(results, `[[`, "theirs"))
show_table(sprintf("Peers (no energy: stopped after %d s, or failed)", patience), table)
table <- table[!is.na(table$energy), ]
cat("\n")
is_sooner <- !is.na(table$sooner) & table$sooner >= table$margin
target("each peer's energy reached by its margin sooner", is_sooner)
target("a default call ends lower than every peer", table$default_energy < table$energy)
finish()

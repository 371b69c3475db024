# Energy against time for dbd() and its peers, called as black boxes. Takes twenty minutes.
# Usage: Rscript tools/bench/peers.R [PATTERN of case names] [SECONDS after which a peer is stopped]
source("tools/bench/common.R")
source("tools/bench/peer-cases.R")
arguments <- commandArgs(trailingOnly = TRUE)
cases <- cases[grep(c(arguments, "")[1], names(cases))]
patience <- as.integer(c(arguments[-1], 1200)[1])
short <- 0.5 # seconds
many_seeds <- 25

# The median time and the mean energy over several seeds.
over_seeds <- function(run, energy_of, seeds) {
  runs <- lapply(seq_len(seeds), function(seed) {
    set.seed(seed)
    timed(run())
  })
  data.frame(
    seconds = median(vapply(runs, `[[`, 1, "seconds")),
    energy = mean(vapply(runs, function(run) energy_of(run$value), 1))
  )
}

# First in its own process, so that it can be stopped.
run_peer <- function(peer, x, n) {
  attempt <- function(peer, x, n, timed) {
    loadNamespace(peer$package)
    set.seed(1)
    timed(peer$run(x, n))
  }
  first <- tryCatch(
    callr::r(attempt, list(peer, x, n, timed), timeout = patience),
    callr_timeout_error = function(error) list(seconds = patience),
    callr_error = function(error) {
      message("A peer failed: ", conditionMessage(error))
      list(seconds = NA)
    }
  )
  energy_of <- function(value) {
    exact_energy(x, if (peer$partitions) matrix(order(value), n) else value)
  }
  if (is.null(first$value)) {
    data.frame(seconds = first$seconds, energy = NA)
  } else if (first$seconds < short) {
    over_seeds(function() peer$run(x, n), energy_of, many_seeds)
  } else {
    data.frame(seconds = first$seconds, energy = energy_of(first$value))
  }
}

our_call <- function(effort, x, n) {
  force(effort)
  function() dbd(x, n, scale = FALSE, control = dbd_control(effort = effort))
}

run_ours <- function(effort, x, n) {
  energy_of <- function(design) exact_energy(x, as.matrix(design))
  seeds <- if (effort >= 2^-4) 1 else if (effort < 2^-12 && nrow(x) < 5000) many_seeds else 5
  cbind(effort, over_seeds(our_call(effort, x, n), energy_of, seeds))
}

# How many times sooner the least effort that matches a peer's energy ends. The machine's speed
# drifts by more than the margin over a short peer, so those two take turns, in bursts of calls.
times_sooner <- function(peer, theirs, ours, x, n) {
  matching <- ours[which(ours$energy <= theirs$energy)[1], ]
  if (is.na(matching$effort) || theirs$seconds >= short) {
    return(theirs$seconds / matching$seconds)
  }
  burst <- function(run) median_seconds(list(run), 9)
  median(replicate(
    ceiling(min(61, 3 / theirs$seconds)),
    burst(function() peer$run(x, n)) / burst(our_call(matching$effort, x, n))
  ))
}

measure <- function(name, case) {
  message(name)
  x <- case$x
  n <- case$n
  able <- Filter(function(peer) {
    nrow(x) <= peer$most_units && (!peer$partitions || nrow(x) %% n == 0)
  }, peers)
  theirs <- lapply(able, run_peer, x, n)
  ours <- do.call(rbind, lapply(2^c(seq(-17, -4, by = 0.5), -3:0), run_ours, x, n))
  list(ours = ours, theirs = data.frame(
    case = name, peer = names(able), do.call(rbind, theirs),
    sooner = mapply(times_sooner, able, theirs, MoreArgs = list(ours, x, n)),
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
cat("\n")
target("every peer finished", !is.na(table$energy))
table <- table[!is.na(table$energy), ]
is_sooner <- !is.na(table$sooner) & table$sooner >= table$margin
target("each peer's energy reached by its margin sooner", is_sooner)
target("a default call ends lower than every peer", table$default_energy < table$energy)
finish()

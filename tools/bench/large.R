# Large, coprime and wide frames. Needs BalancedSampling, callr, sampling, sp, survey and Linux.
source("tools/bench/common.R")
source("tools/bench/populations.R")

# Each build has a fresh process, whose peak memory includes R and the frame.
build <- function(size, dims, n) {
  callr::r(args = list(size, dims, n), function(size, dims, n) {
    source("tools/bench/common.R")
    x <- uniform(size, dims)
    run <- timed(suppressMessages(dbd(x, n, scale = FALSE)))
    peak <- peak_gigabytes()
    about <- summary(run$value)
    grDevices::png(tempfile())
    data.frame(
      N = size, p = dims, n = n, M = about$strata$M, seconds = run$seconds, GB = peak,
      energy = about$energy, se = about$energy_se,
      plot = timed(quietly(plot(run$value, as.matrix(run$value)[, 1])))$seconds
    )
  })
}

lpm_energy <- function(size, dims, n, draws = 3) {
  x <- uniform(size, dims)
  samples <- replicate(draws, lpm_sample(x, n, scale = FALSE))
  mean(suppressMessages(sample_balance(x, samples, scale = FALSE))$energy)
}

x <- uniform(1e6, 5)
lpm2_seconds <- timed(BalancedSampling::lpm2(rep(51 / 1e6, 1e6), x))$seconds
runs <- rbind(build(1e6, 5, 51), build(1e7, 5, 51), build(1e5, 50, 51))
runs$lpm_energy <- c(lpm_energy(1e6, 5, 51), NA, lpm_energy(1e5, 50, 51))
show_table("dbd() on uniform frames", runs)
cat(sprintf("One BalancedSampling::lpm2() draw at N = 10^6: %.1f s\n", lpm2_seconds))

# Means over five seeds, for two calls in turns.
compare <- function(name, first, second) {
  runs <- vapply(1:5, function(seed) {
    vapply(list(first, second), function(call) {
      set.seed(seed)
      run <- timed(quietly(call()))
      c(run$seconds, summary(run$value)$energy)
    }, c(0, 0))
  }, numeric(4))
  means <- rowMeans(runs)
  data.frame(
    case = name, seconds = means[3], time = means[3] / means[1], energy = means[4] / means[2]
  )
}
coprime <- function(name, data, n, vars = NULL) {
  set.seed(1)
  cut <- data[sample(nrow(data), nrow(data) %/% n * n), ]
  compare(name, function() dbd(cut, n, vars), function() dbd(data, n, vars))
}
copies <- rbind(
  coprime("Uniform, N = 9,999, n = 50", uniform(9999, 5), 50),
  coprime("meuse.grid, N = 3,103, n = 50", meuse_grid, 50, ~ x + y + dist),
  coprime("Schools, N = 6,000, n = 49", schools, 49, ~ api99 + meals + ell),
  coprime("Swiss, N = 2,896, n = 41", swiss, 41, ~ log(POPTOT) + log(HApoly))
)
show_table("Over the same frame cut to a multiple of n", copies)

narrow <- as.data.frame(uniform(1e5, 5))
wide <- cbind(narrow, kind = factor(sample(300, 1e5, replace = TRUE)))
levels <- compare("N = 10^5, n = 300", function() dbd(narrow, 300), function() dbd(wide, 300))
show_table("With a factor of 300 levels, over without", levels)

cat("\n")
target("10^6 units in 0.25 of one lpm2() draw", runs$seconds[1] <= 0.25 * lpm2_seconds)
target("10^7 units in 0.75 of it", runs$seconds[2] <= 0.75 * lpm2_seconds)
target("both with an energy of 0.00378", runs$energy[1:2] <= 0.00378)
target("10^7 units in under 1.8 GB", runs$GB[2] < 1.8)
target("a million units plotted in a second", runs$plot[1] < 1)
target("large p: below LPM's energy", runs$energy[3] < runs$lpm_energy[3])
target("coprime: within 1% in twice the time", copies$energy <= 1.01 & copies$time <= 2)
target("300 levels at most double the time", levels$time <= 2)
finish()

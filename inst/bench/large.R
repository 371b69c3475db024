# Large frames and unequal probabilities. Needs BalancedSampling, callr, sampling and Linux.
source("inst/bench/common.R")

# Each build has a fresh process, whose peak memory includes R and the frame.
build <- function(size, dims, n, support = "auto") {
  callr::r(args = list(size, dims, n, support), function(size, dims, n, support) {
    source("inst/bench/common.R")
    x <- uniform(size, dims)
    run <- timed(suppressMessages(dbd(x, n, scale = FALSE, support = support)))
    peak <- grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
    about <- summary(run$value)
    data.frame(
      N = size, p = dims, n = n, support = as.character(support), M = about$strata$M,
      seconds = run$seconds, GB = as.double(gsub("\\D", "", peak)) * 1024 / 1e9,
      energy = about$energy, se = about$energy_se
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
runs <- rbind(
  build(1e6, 5, 51, 19607), build(1e6, 5, 51), build(1e7, 5, 51), build(1e6, 5, 5000),
  build(1e5, 50, 51)
)
runs$lpm_energy <- c(
  rep(lpm_energy(1e6, 5, 51), 2), NA, lpm_energy(1e6, 5, 5000), lpm_energy(1e5, 50, 51)
)
show_table("dbd() on uniform frames", runs)
cat(sprintf("One BalancedSampling::lpm2() draw at N = 10^6: %.1f s\n", lpm2_seconds))

belgium <- dataset("belgianmunicipalities", "sampling")
vars <- ~ log(Tot04) + medianincome + I(Men04 / Tot04)
set.seed(1)
unequal <- replicate(5, summary(suppressMessages(dbd(belgium, 40, vars, prob = ~Tot04)))$energy)
cat(sprintf("\nBelgian municipalities, five designs: energy %s\n\n", toString(signif(unequal, 3))))

target(
  "support = 19607: energy 0.0040, under 1 GB, sooner than one lpm2() draw",
  c(runs$energy[1] <= 0.0040, runs$GB[1] < 1, runs$seconds[1] < lpm2_seconds)
)
target("auto: 0.0039 in that time", c(runs$energy[2] <= 0.0039, runs$seconds[2] < lpm2_seconds))
growth <- runs[3, c("seconds", "GB")] / runs[2, c("seconds", "GB")]
target("ten times the units: at most 15 times the time and memory", growth <= 15)
target("large n and large p: below LPM's energy", runs$energy[4:5] < runs$lpm_energy[4:5])
target("Belgian municipalities: energy 0.0082", unequal <= 0.0082)
finish()

# Times lpm_sample() and evaluate_meuse() beside BalancedSampling.
source("tools/bench/common.R")

set.seed(1)
x <- uniform(1e6, 5)
frames <- list(
  "uniform, N = 1,000" = x[1:1000, ], "uniform, N = 10^6" = x, sorted = x[order(x[, 1]), ],
  "regular grid" = as.matrix(expand.grid(rep(list(1:16 + 0), 5)))[1:1e6, ],
  "1,000 distinct rows" = x[sample(1000, 1e6, TRUE), ]
)
ours <- function(x) function() lpm_sample(x, rep(51 / nrow(x), nrow(x)), scale = FALSE)
peer <- function(x) function() BalancedSampling::lpm2(rep(51 / nrow(x), nrow(x)), x)
small <- median_seconds(c(ours(frames[[1]]), peer(frames[[1]])), 301)
large <- median_seconds(c(lapply(frames[-1], ours), peer(x)), 1)
show_table("Seconds for one LPM draw, p = 5, n = 51", data.frame(
  frame = names(frames), lpm_sample = c(small[1], large[1:4]),
  lpm2 = c(small[2], large[5], NA, NA, NA)
))

meuse <- paper_meuse()
prob <- rep(20 / 162, 162)
peer_comparison <- function() {
  samplers <- list(
    function() BalancedSampling::lpm2(prob, meuse),
    function() BalancedSampling::lcube(prob, meuse, cbind(prob, meuse))
  )
  for (sampler in rep(samplers, 10000)) {
    units <- sampler()
    BalancedSampling::sb(prob, meuse, units)
    BalancedSampling::sblb(prob, meuse, units)
  }
}
whole <- median_seconds(c(evaluate_meuse, peer_comparison), 3)
cat(sprintf(
  "\nevaluate_meuse(): %.2f s. BalancedSampling's 20,000 draws with sb() and sblb(): %.2f s.\n\n",
  whole[1], whole[2]
))

target("lpm_sample() no slower than lpm2() at N = 1,000", small[1] <= small[2])
target("lpm_sample() twice as fast as lpm2() at N = 10^6", 2 * large[1] <= large[5])
target("at most 1.5 times slower on sorted, gridded or repeated rows", large[2:4] <= 1.5 * large[1])
target("evaluate_meuse() faster than BalancedSampling's part of it", whole[1] < whole[2])
finish()

# Default calls by thread count and vector instructions, and beside a bare loop.
source("tools/bench/common.R")

cases <- list(
  "Meuse" = list(paper_meuse(), 20), "p = 2, n = 50" = list(paper_uniform(2), 50),
  "p = 5, n = 50" = list(paper_uniform(5), 50), "p = 20, n = 50" = list(paper_uniform(20), 50),
  "p = 5, n = 200" = list(paper_uniform(5), 200), "N = 20,000, n = 100" = list(uniform(2e4, 5), 100)
)
kernels <- dbdtc:::cpp_kernels()
settings <- data.frame(kernel = c(kernels[1], kernels), threads = c(1, rep(2, length(kernels))))

seconds <- t(vapply(cases, function(case) {
  median_seconds(Map(function(kernel, threads) {
    function() {
      options(dbdtc.kernel = kernel)
      dbd(case[[1]], case[[2]], scale = FALSE, control = dbd_control(threads = threads))
    }
  }, settings$kernel, settings$threads))
}, numeric(nrow(settings))))
colnames(seconds) <- paste0(settings$kernel, "_x", settings$threads)
results <- data.frame(
  case = names(cases), seconds,
  two_threads = seconds[, 1] / seconds[, 2],
  portable = seconds[, ncol(seconds)] / apply(seconds[, -1, drop = FALSE], 1, min)
)
show_table("Seconds, the gain from a second thread, and the portable kernel's slowdown", results)

# The bare loop is compiled for each wide kernel, like it without fused multiply-add.
flags <- c(avx512 = "-mavx512f", avx2 = "-mavx2")
rates <- do.call(rbind, lapply(intersect(names(flags), kernels), function(kernel) {
  Sys.setenv(PKG_CXXFLAGS = paste(flags[[kernel]], "-ffp-contract=off"))
  Rcpp::sourceCpp("tools/bench/bare_loop.cpp", rebuild = TRUE)
  options(dbdtc.kernel = kernel)
  frame <- uniform(2048, 5)
  shares <- replicate(9, vapply(c(n_20 = 20, n_64 = 64, n_128 = 128), function(n) {
    run <- timed(dbd(frame[seq_len(2048 %/% n * n), ], n, control = dbd_control(threads = 1)))
    max(dbdtc:::combined_trace(run$value)$swaps) / run$seconds / 1e9 / bare_rate()
  }, 1))
  data.frame(kernel, bare = bare_rate(), t(apply(shares, 1, stats::median)))
}))
show_table("A bare loop's distances a nanosecond, and a default call's candidates over that", rates)
cat("\n")
target("two threads 1.7 times as fast at N = 20,000", results$two_threads[length(cases)] >= 1.7)
target("two threads never slower", results$two_threads >= 1)
target("two threads 1.5 times as fast from n = 50 on", results$two_threads[-1] >= 1.5)
target("the portable kernel within 2.5 times of the best", results$portable <= 2.5)
finish()

# What twenty yearly updates do to the balance and the variance, and what giving up some overlap
# wins back. Usage: Rscript tools/bench/yearly.R
source("tools/bench/common.R")
source("tools/bench/populations.R")
vars <- ~ east + north + unemployment_1980 + divorced_1980 + median_age_1980
measured <- c("unemployment_1990", "divorced_1990", "median_age_1990")
control <- dbd_control(effort = 0.03, threads = 1)
counties$id <- seq_len(nrow(counties))

# Over the design's whole list, and over that of simple random sampling.
relative_variance <- function(design, frame) {
  samples <- as.matrix(design)
  geometric_mean(vapply(frame[measured], function(y) {
    errors <- colMeans(array(y[samples], dim(samples))) - mean(y)
    mean(errors^2) / (stats::var(y) * (1 / nrow(samples) - 1 / length(y)))
  }, 1))
}

# Each year 5% of the frame's 1,000 units are replaced. A sample first shrinks to `kept` of its
# size.
one_history <- function(seed, kept) {
  set.seed(seed)
  queue <- sample(nrow(counties))
  rows <- queue[1:1000]
  design <- dbd(counties[rows, ], 50, vars, control = control)
  sites <- draw_sample(design)
  overlap <- numeric()
  for (year in 1:20) {
    before <- sites$id
    rows[sample(1000, 50)] <- queue[1000 + 50 * (year - 1) + 1:50]
    if (kept < 1) {
      design <- update_design(design, sites, n = kept * 50, control = control)
      sites <- draw_sample(design)
    }
    design <- update_design(design, sites, counties[rows, ], 50, id = ~id, control = control)
    sites <- draw_sample(design)
    overlap[year] <- mean(before %in% sites$id)
  }
  new <- dbd(counties[rows, ], 50, vars, support = 100, control = control)
  c(
    overlap = mean(overlap), energy = summary(design)$energy / summary(new)$energy,
    variance = relative_variance(design, counties[rows, ]),
    new = relative_variance(new, counties[rows, ])
  )
}

table <- do.call(rbind, lapply(c(1, 0.9), function(kept) {
  found <- in_parallel(1:12, function(seed) quietly(one_history(seed, kept)))
  data.frame(kept, t(rowMeans(do.call(cbind, found))))
}))
show_table("After twenty years: the energy over a new design's, and variances over SRS's", table)

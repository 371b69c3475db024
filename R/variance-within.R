# Each row of a unit against their mean. The variance between sites has all of this part but the
# share `prob`, which its finite population correction takes away. The local mean has no such
# correction, and misses only the certain units.
within_contrasts <- function(sample, weights, subsamples, method) {
  missed <- if (method == "local_mean") weights$prob == 1 else weights$prob
  count <- subsamples$count
  factor <- missed * (1 - subsamples$fraction) * count / pmax(count - 1, 1)
  factor <- (count > 1) * sqrt(factor * abs(weights$weight) / weights$prob)
  rows <- subsamples$rows[factor[sample$rows$site[subsamples$rows]] > 0]
  site <- sample$rows$site[rows]
  term <- rep(seq_along(rows), count[site])
  other <- sequence(count[site], match(site, site))
  value <- factor[site[term]] * ((term == other) - 1 / count[site[term]])
  c(new_contrasts(term, rows[other], value), freedom = length(rows) - length(unique(site)))
}

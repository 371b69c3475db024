# A `variance` for each column of some values, its degrees of `freedom`, and how much of it three
# sites have `carried`.
new_variance <- function(variance, freedom = Inf, carried = 0) {
  count <- length(variance)
  list(variance = variance, freedom = rep_len(freedom, count), carried = rep_len(carried, count))
}

# Satterthwaite's degrees of freedom for the sum of each column of `variances` and a `known` part.
pooled_freedom <- function(variances, freedom, known = 0) {
  total <- colSums(variances) + known
  spread <- colSums((variances / rep(total, each = nrow(variances)))^2 / freedom)
  replace(1 / spread, is.na(spread), Inf)
}

# Satterthwaite's degrees of freedom for the sum of each column of `variances`.
pooled_freedom <- function(variances, freedom, known = 0) {
  total <- colSums(variances) + known
  spread <- colSums((variances / rep(total, each = nrow(variances)))^2 / freedom)
  replace(1 / spread, is.na(spread), Inf)
}

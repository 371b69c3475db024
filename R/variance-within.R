# The variance from sampling within units compares each row of a unit with their mean. The variance
# between sites has all of this part but the share `prob`, which its finite population correction
# takes away. The local mean has no such correction, and misses only the certainty units.
within_contrasts <- function(survey, method) {
  sites <- survey$sites
  subsamples <- survey$subsamples
  missed <- if (method == "local_mean") sites$prob == 1 else sites$prob
  count <- subsamples$count
  factor <- missed * (1 - subsamples$fraction) * count / pmax(count - 1, 1)
  factor <- (count > 1) * sqrt(factor * abs(sites$weight) / sites$prob)
  rows <- subsamples$rows[factor[survey$rows$site[subsamples$rows]] > 0]
  site <- survey$rows$site[rows]
  first <- rows[match(site, site)]
  contrasts <- cell_contrasts(
    rep(seq_along(rows), 2), c(rows, first), c(factor[site], -factor[site] / count[site]),
    is_cell = rep(c(FALSE, TRUE), each = length(rows)),
    cell = replace(seq_along(survey$rows$site), rows, first),
    freedom = length(rows) - length(unique(site))
  )
  c(contrasts, list(rows = rows))
}

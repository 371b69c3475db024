# High probabilities leave few large units outside the sample, so the reserves of large sites are
# mostly smaller than they are. That is a bias for a variable that is not in proportion to the size.
# Its estimate is too noisy to subtract, so its square goes into the variance.

# One contrast of the sites' totals that estimates this bias, or none.
reserve_bias_contrast <- function(design, sites) {
  measured <- which(sites$status == "measured" & sites$size > 0 & sites$expansion > 0)
  if (all(sites$visited[measured] == sites$row[measured])) {
    return(no_contrasts())
  }
  sites <- lapply(sites[c("row", "visited", "stratum", "size", "expansion")], `[`, measured)
  visited <- log(design_sizes(design, sites$visited))
  gap <- log(design_sizes(design, sites$row)) - visited
  gap[abs(gap) < rounding_slack] <- 0
  amount <- sites$expansion * sites$size
  value <- numeric(length(measured))
  for (own in split(seq_along(measured), sites$stratum)) {
    if (all(gap[own] == 0)) next
    own <- own[order(visited[own], sites$row[own])]
    value[own] <- local_rise(visited[own], gap[own], amount[own]) / sites$size[own]
  }
  used <- which(value != 0)
  new_contrasts(rep(1L, length(used)), measured[used], value[used])
}

# Coefficients for values at the sorted places `x`. They give the sum of `amount` times the rise
# from `x` to `x + gap`, each along a line through the nearest values.
local_rise <- function(x, gap, amount) {
  # Fewer make a noisy line, and more miss the steep rise among the largest units.
  line_sites <- 30L
  count <- min(line_sites, length(x))
  moved <- which(gap != 0)
  below <- findInterval(x[moved] + gap[moved] / 2, x) - count %/% 2L
  nearest <- outer(pmin(pmax(below, 0L), length(x) - count), seq_len(count), `+`)
  centred <- array(x[nearest], dim(nearest))
  centred <- centred - rowMeans(centred)
  # A line through close places shows only noise. So it is flattened where they are within some
  # percent of each other, and never carries more than twice the noise of one value.
  least_spread <- 0.01
  longest_reach <- 4
  spread <- rowSums(centred^2) + least_spread + (gap[moved] / longest_reach)^2
  rise <- amount[moved] * gap[moved] * centred / spread
  sum_by(as.vector(rise), as.vector(nearest), length(x))
}

# The local mean variance is the sum of squares of B z, where z is y / prob at the `sites`. Returns
# the entries of the sparse matrix B as `row`, `column` and `value`.
local_mean_contrasts <- function(design, sites, neighbours) {
  neighbourhoods <- function(positions) {
    block <- design$auxiliary$matrix[sites[positions], , drop = FALSE]
    lapply(cpp_neighbourhoods(block, neighbours, runtime()), function(found) positions[found])
  }
  groups <- sites_by_stratum(design, sites)
  members <- vector("list", length(sites))
  for (positions in groups[lengths(groups) > 1]) members[positions] <- neighbourhoods(positions)
  alone <- unlist(groups[lengths(groups) == 1])
  if (length(alone) > 0) members[alone] <- neighbourhoods(seq_along(sites))[alone]

  row <- rep(seq_along(sites), lengths(members))
  column <- unlist(members)
  size <- lengths(members)[row]
  list(row = row, column = column, value = sqrt(size / (size - 1)) * ((row == column) - 1 / size))
}

local_mean_variance <- function(design, sites, values, neighbours) {
  contrasts <- local_mean_contrasts(design, sites, neighbours)
  expanded <- values / design$prob[sites]
  # Each row of B sums to 0, so subtracting its own value changes only the rounding error.
  gaps <- expanded[contrasts$column, , drop = FALSE] - expanded[contrasts$row, , drop = FALSE]
  unname(colSums(rowsum(contrasts$value * gaps, contrasts$row)^2))
}

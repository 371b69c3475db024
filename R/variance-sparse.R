# In a block where a domain has nearly no values, as one domain of many has, a fit would find only
# noise. Such a block gets the variance of noise, without a fit. So no block is fitted for more than
# a few domains, and a table of many takes about as long as its rows do.

# That holds below this share of a block's sites, in a sample of more than so many blocks. A smaller
# sample is quick to fit, and a few blocks are then much of its variance.
sparse_share <- 1 / 16
fewest_sparse_blocks <- 10

# For the `members` of all `blocks` in turn: their `block`, their `cell` (a group within a block)
# and their `noise`, with Bessel's correction. `sizes` and `contrasts` have a value for each block.
block_layout <- function(blocks) {
  field <- function(name) lapply(blocks, `[[`, name)
  sizes <- lengths(field("members"))
  block <- rep(seq_along(blocks), sizes)
  groups <- vapply(field("group"), max, 1)
  cell <- as.integer(unlist(field("group")) + (cumsum(groups) - groups)[block])
  list(
    blocks = blocks, members = as.integer(unlist(field("members"))), block = block, sizes = sizes,
    cell = cell, noise = unlist(field("noise")) / pmax(1 - 1 / tabulate(cell)[cell], 0.5),
    contrasts = sizes - groups
  )
}

# For each block (rows) and column of `values`: whether it `is_sparse`, and if so its `variances`
# and their degrees of `freedom`. `by_site` has what is due to each site.
sparse_terms <- function(layout, values, in_domain, fit) {
  count <- length(layout$blocks)
  none <- matrix(0, count, ncol(values))
  if (count <= fewest_sparse_blocks) {
    return(list(is_sparse = none > 0, variances = none, freedom = none, by_site = 0 * values))
  }
  found <- cpp_noise_terms(layout, values, in_domain)
  is_remote <- sum_by(in_domain[layout$members], layout$block, count) == 0
  gain <- remote_gain(layout$blocks[is_remote], found$variances[is_remote, , drop = FALSE], fit)
  if (any(gain < 1)) {
    scaled <- function(matrix, rows) {
      matrix[rows, ] <- matrix[rows, ] * rep(gain, each = length(rows))
      matrix
    }
    found$variances <- scaled(found$variances, which(is_remote))
    found$by_site <- scaled(found$by_site, layout$members[is_remote[layout$block]])
  }
  list(
    is_sparse = sparse_blocks(found$counts, layout$sizes) & !is.na(found$variances),
    variances = found$variances, by_site = found$by_site,
    freedom = 2 * layout$contrasts / pmax(layout$sizes * found$squared_shares - 1, 2)
  )
}

# `counts` has each column's values in each block. A domain is compact if two of them share a block
# twice as often as by chance. It then lies in a corner of each block that it touches, which a fit
# finds from three sites on. A scattered domain that is below the share in the whole sample passes
# it in some blocks by chance alone, so there it needs twice as much.
sparse_blocks <- function(counts, sizes) {
  fewest_in_corner <- 3
  by_chance <- sum(proportions(sizes)^2) * colSums(counts)^2
  is_compact <- colSums(counts * (counts - 1)) > 2 * by_chance
  is_corner <- counts >= fewest_in_corner & rep(is_compact, each = nrow(counts))
  is_scattered <- !is_compact & colSums(counts) < sparse_share * sum(sizes)
  counts < outer(sparse_share * sizes, 1 + is_scattered) & !is_corner
}

# In `blocks` without a site of the domain, only a regression leaves values, and the design may have
# balanced those. This gives the share of their variances as `noise` that is left, for each column,
# from fits to a few of the blocks. They are a small part of the variance, so that will do.
remote_gain <- function(blocks, noise, fit) {
  most_fits <- 4
  if (!isTRUE(any(noise > 0))) {
    return(rep(1, ncol(noise)))
  }
  chosen <- unique(ceiling(length(blocks) * (seq_len(most_fits) - 0.5) / most_fits))
  fitted <- lapply(blocks[chosen], function(block) as.vector(fit(block$prepared())$variance))
  pmin(Reduce(`+`, fitted) / colSums(noise[chosen, , drop = FALSE]), 1, na.rm = TRUE)
}

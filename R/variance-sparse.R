# In a block where nearly all values are 0, as for one domain of many, a fit would find only noise.
# Such a block gets the variance of noise, without a fit. So no block is fitted for more than a few
# domains, and a table of many takes about as long as its rows do.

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
  list(
    blocks = blocks, members = as.integer(unlist(field("members"))), block = block, sizes = sizes,
    cell = as.integer(unlist(field("group")) + (cumsum(groups) - groups)[block]),
    noise = unlist(field("noise")) / pmax(1 - unlist(field("group_shares")), 0.5),
    contrasts = unlist(field("contrasts"))
  )
}

# For each block (rows) and column of `values`: whether it `is_sparse`, and if so its `variances`
# and their degrees of `freedom`. `by_site` has what is due to each site.
sparse_terms <- function(layout, values) {
  count <- length(layout$blocks)
  none <- matrix(0, count, ncol(values))
  if (count <= fewest_sparse_blocks) {
    return(list(is_sparse = none > 0, variances = none, freedom = none, by_site = 0 * values))
  }
  own <- values[layout$members, , drop = FALSE]
  is_sparse <- sum_by(1 * (own != 0), layout$block, count) < sparse_share * layout$sizes
  terms <- layout$noise * less_class_means(own, layout$cell)^2
  variances <- sum_by(terms, layout$block, count)
  shares <- terms / (variances + tiny)[layout$block, , drop = FALSE]
  kurtosis <- layout$sizes * sum_by(shares^2, layout$block, count)
  by_site <- 0 * values
  by_site[layout$members, ] <- terms
  list(
    is_sparse = is_sparse & !is.na(is_sparse), variances = variances, by_site = by_site,
    freedom = 2 * layout$contrasts / pmax(kurtosis - 1, 2)
  )
}

# Which sites the adaptive variance fits together.

# A lone site has no contrast in its stratum, so it joins its nearest neighbour's. Lone sites that
# are nearest to each other form one group. Groups are numbered from 1.
joined_groups <- function(group, sites, auxiliary) {
  lone <- which(tabulate(group)[group] == 1)
  if (length(lone) > 0) {
    found <- nearest_among(auxiliary, sites[lone], sites, 2L)
    nearest <- mapply(function(positions, own) min(positions[positions != own]), found, lone)
    group[lone] <- 0
    group[lone] <- group[nearest]
    if (sum(group == 0) == 1) group[lone] <- group[nearest]
  }
  match(group, unique(group))
}

# Lists of positions. A large independent stratum has a fit of its own, and the others share
# theirs. A fit takes cubic time, so none has more than 200 sites.
fitting_blocks <- function(design, sites, group) {
  fewest_alone <- 20
  usual <- 150
  sizes <- tabulate(group)
  is_alone <- sizes >= fewest_alone & !is_joint(design)
  if (sum(sizes[!is_alone]) %in% 1:9 && any(is_alone)) {
    is_alone[which(is_alone)[which.min(sizes[is_alone])]] <- FALSE
  }
  points <- matrix_rows(design$auxiliary$matrix, sites)
  fit <- seq_along(sizes)
  shared <- which(!is_alone)
  if (length(shared) > 0) {
    count <- min(ceiling(sum(sizes[shared]) / usual), ceiling(length(shared) / 8))
    fit[shared] <- -cpp_cells(matrix_rows(points, match(shared, group)), count, runtime())
  }
  blocks <- lapply(split(seq_along(sites), fit[group]), function(members) {
    count <- if (length(members) > 200) ceiling(length(members) / usual) else 1
    split(members, cpp_cells(matrix_rows(points, members), count, runtime()))
  })
  unlist(blocks, recursive = FALSE, use.names = FALSE)
}

# Which sites the adaptive variance fits together, and all of a fit that is free of the values.

# A lone site has no contrast in its group, so it joins its nearest neighbour's. Lone sites that are
# nearest to each other form one group. Groups are numbered from 1.
joined_groups <- function(group, rows, auxiliary) {
  lone <- which(tabulate(group)[group] == 1)
  if (length(lone) > 0) {
    others <- first_in_cells(seq_along(rows), tied_cells(matrix_rows(auxiliary$matrix, rows)), 2)
    found <- nearest_among(auxiliary, rows[lone], rows[others], 2L)
    nearest <- mapply(function(at, own) min(others[at][others[at] != own]), found, lone)
    group[lone] <- 0
    group[lone] <- group[nearest]
    if (sum(group == 0) == 1) group[lone] <- group[nearest]
  }
  renumbered(group)
}

# No group joins a stratum that the domain can be in with one that it cannot.
groups_by_side <- function(model, in_reach) {
  random <- model$random
  sizes <- tabulate(random$group)
  reached <- tabulate(random$group[in_reach], length(sizes))
  if (all(sizes > 1 & (reached == 0 | reached == sizes))) {
    return(random$group)
  }
  group <- rep(1L, length(in_reach))
  for (side in split_by(seq_along(group), 1L + (in_reach | sum(in_reach) == 1), 2)) {
    if (length(side) > 1) {
      own <- joined_groups(random$group[side], random$row[side], model$design$auxiliary)
      group[side] <- max(group) + own
    }
  }
  renumbered(group)
}

# The blocks of the sites whose `groups` are not 0: their `members`, the `group` of those within the
# block, and their `noise`. `prepared()` gives all that a fit needs, which takes cubic time.
model_blocks <- function(model, groups) {
  if (all(groups == 0)) {
    return(list())
  }
  remembered(model$fits, list("blocks", groups), {
    positions <- which(groups > 0)
    group <- renumbered(groups[positions])
    exposure <- exposure_among(model$exposure, model$exposure$stratum[positions])
    lapply(fitting_blocks(model$design, model$random$row[positions], group), function(block) {
      members <- positions[block]
      within <- joined_groups(group[block], model$random$row[members], model$design$auxiliary)
      list(
        members = members, group = within, noise = exposure$noise[members],
        prepared = deferred(prepared_block(model, exposure, members, within))
      )
    })
  })
}

prepared_block <- function(model, exposure, members, group) {
  rows <- model$random$row[members]
  # Each variable with gaps has blocks of its own. This many take about 100 MB.
  most_kept <- 400
  geometry <- remembered(model$shared, list("geometry", rows, group), most = most_kept, {
    found <- block_geometry(model$design$auxiliary, rows, group)
    c(cpp_tridiagonal(found$covariance), found[names(found) != "covariance"])
  })
  about <- list(members = members, is_joint = is_joint(model$design))
  with_trend(c(geometry, block_exposure(exposure, members), about), geometry$axes)
}

# Lists of positions. A large independent stratum has a fit of its own, and the others share theirs.
fitting_blocks <- function(design, rows, group) {
  # A variogram's nugget and a trend need about 20 sites, and a shared fit at least half of that.
  fewest_alone <- 20
  # A fit takes cubic time, and gains little beyond this size. A third more is not worth a cut.
  usual <- 150
  largest <- 200
  if (length(rows) <= usual && max(group) == 1) {
    return(list(seq_along(rows)))
  }
  sizes <- tabulate(group)
  is_alone <- sizes >= fewest_alone & !is_joint(design)
  if (sum(sizes[!is_alone]) %in% seq_len(fewest_alone / 2 - 1) && any(is_alone)) {
    is_alone[which(is_alone)[which.min(sizes[is_alone])]] <- FALSE
  }
  cells <- function(rows, count) {
    cpp_cells(matrix_rows(design$auxiliary$matrix, rows), count, runtime())
  }
  fit <- seq_along(sizes)
  shared <- which(!is_alone)
  if (length(shared) > 0) {
    # Eight strata of under 20 sites make a block of the usual size.
    most_strata <- 8
    count <- min(ceiling(sum(sizes[shared]) / usual), ceiling(length(shared) / most_strata))
    fit[shared] <- -cells(rows[match(shared, group)], count)
  }
  fit <- match(fit, sort(unique(fit)))
  blocks <- lapply(split_by(seq_along(rows), fit[group], max(fit)), function(members) {
    if (length(members) <= largest) {
      return(list(members))
    }
    count <- ceiling(length(members) / usual)
    Filter(length, split_by(members, cells(rows[members], count), count))
  })
  unlist(blocks, recursive = FALSE, use.names = FALSE)
}

# The `covariance` of the sites within their groups under a linear variogram, their `coordinates`,
# and the principal `axes` of those that a trend can take.
block_geometry <- function(auxiliary, rows, group) {
  distances <- cpp_distances(auxiliary$matrix, rows)
  covariance <- -less_class_means(t(less_class_means(distances, group)), group)
  coordinates <- less_class_means(trend_columns(matrix_rows(auxiliary$matrix, rows)), group)
  # The trend leaves at least half of the contrasts, and four to judge a nugget.
  contrasts <- length(rows) - max(group)
  for_nugget <- 4
  axes <- leading_axes(coordinates, min(contrasts %/% 2, contrasts - for_nugget), max(distances))
  list(
    covariance = covariance, group = group, group_shares = 1 / tabulate(group)[group],
    contrasts = contrasts, coordinates = coordinates, axes = axes
  )
}

# Adds the `trend`, whose columns are orthonormal, the design's mean squared error along it, and the
# fits without it and with it.
with_trend <- function(block, axes) {
  block$trend <- block$coordinates %*% axes
  block$trend_error <- crossprod(block$imbalance %*% axes)
  block$flat <- block$flat %||% kriging_fit(block, block$trend[, 0, drop = FALSE])
  block$sloped <- if (ncol(axes) > 0) kriging_fit(block, block$trend)
  block
}

# The variograms to average over under a `trend`: evenly spaced shares of a nugget, and slopes that
# make up the rest of a typical contrast's variance.
kriging_fit <- function(block, trend) {
  # The likelihood is flat enough for so few shares of the nugget.
  nugget_steps <- 10
  # Below these, a site's residual and the distances beside the trend are rounding error.
  least_freedom <- 1e-8
  least_left <- 1e-10
  count <- nrow(trend)
  # A site that the trend fits alone has no residual, and the others answer for it.
  freedom <- 1 - block$group_shares - .rowSums(trend^2, count, ncol(trend))
  noise <- block$noise * (freedom > least_freedom)
  rotated <- crossprod(block$basis, trend)
  spread <- sum(block$diagonal)
  left <- spread - sum(block$diagonal * rotated^2) -
    2 * sum(block$subdiagonal[-count] * rotated[-count, ] * rotated[-1, ])
  grid <- nugget_grid(if (left > least_left * spread) left / sum(freedom) else 0, nugget_steps)
  c(grid, list(trend = rotated, freedom = freedom, noise = noise * sum(block$noise) / sum(noise)))
}

# The panels of an update. A kept site stays in its panel, and the new ones fill up the smallest.

with_kept_panels <- function(design, homes, count, control) {
  if (count == 1) {
    return(design)
  }
  kept <- lapply(design$parts, function(part) {
    panel <- homes$panel[home_positions(part$samples, homes)]
    panel[is.na(panel) | panel == 0] <- NA
    array(replace(panel, design$prob[part$samples] == 1, 0L), dim(part$samples))
  })
  totals <- panel_sizes(lapply(kept, function(labels) replace(labels, is.na(labels), 0L)), count)
  laid_out <- vector("list", length(kept))
  for (index in seq_along(kept)) {
    labels <- filled_labels(kept[[index]], totals)
    totals <- totals + panel_sizes(list(labels * is.na(kept[[index]])), count)
    laid_out[[index]] <- panel_layout(design$parts[[index]]$samples, labels, kept[[index]], count)
  }
  field <- function(name) lapply(laid_out, `[[`, name)
  shares <- unlist(field("share"))
  samples <- dealt_samples(design, field("samples"), shares, count, control, field("is_kept"))
  design$parts <- Map(`[[<-`, design$parts, "samples", samples)
  design$panels <- list(count = count, labels = stats::setNames(field("labels"), names(kept)))
  design
}

# For each slot of `samples`, its position in `homes` if it holds a kept site, and otherwise NA.
home_positions <- function(samples, homes) {
  groups <- ncol(samples) / homes$copies
  group <- (col(samples) - 1) %/% homes$copies + 1
  match(groups * as.double(samples) + group, groups * as.double(homes$row) + homes$group)
}

# Gives each label that is NA the panel with the fewest sites in this stratum, and then in all:
# `totals` has those for each panel and sample.
filled_labels <- function(labels, totals) {
  count <- nrow(totals)
  for (column in which(colSums(is.na(labels)) > 0)) {
    new <- which(is.na(labels[, column]))
    turn <- rep(seq_along(new), each = count)
    sizes <- tabulate(labels[, column], count) + turn
    chosen <- order(sizes, totals[, column] + turn, runif(length(turn)))[sample.int(length(new))]
    labels[new, column] <- (chosen - 1L) %% count + 1L
  }
  labels
}

# The `samples` with their `labels` and marks, so that they begin with a `share` of each panel in
# turn. The new sites are the first to get such a place, where the annealer can exchange them.
panel_layout <- function(samples, labels, kept, count) {
  share <- min(panel_sizes(list(labels), count))
  cell <- as.vector(labels + (count + 1) * col(labels))
  ranked <- order(cell, !is.na(kept))
  turn <- integer(length(cell))
  turn[ranked] <- sequence(rle(cell[ranked])$lengths)
  slots <- order(col(labels), turn > share | labels == 0, labels)
  arranged <- function(values) array(values[slots], dim(samples))
  list(
    samples = arranged(samples), labels = arranged(labels), is_kept = arranged(!is.na(kept)),
    share = share
  )
}

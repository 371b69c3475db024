# The real earlier sample at a random place among others of its design. From here on nothing depends
# on which one is real, so the samples that follow it have the same probabilities as all others.

# A list of `count` earlier samples. For each of their sites it has the `row`, the sample as its
# `group`, and the `panel`. `real` is the real one's group.
#
# The other fields bound the share of these samples that a unit is in, whatever was drawn. That is
# at `most` some number, has at most some `variance`, and is made of steps of the size `step`. It
# varies no more than in so many `independent` samples.
earlier_list <- function(design, real, count) {
  if (design$method == "earlier") {
    return(foreign_list(design, real$rows, count))
  }
  supports <- part_supports(design) / (design$earlier$copies %||% 1)
  # Whole lists have no variance of their own.
  if (is_update(design)) count <- min(count, supports[[1]])
  if (is_constant(supports) && supports[[1]] <= count) count <- count - count %% supports[[1]]
  place <- sample.int(count, 1)
  lists <- if (has_one_list(design)) list(seq_along(supports)) else as.list(seq_along(supports))
  pieces <- lapply(lists, listed_samples, design, real, place, count)
  rows <- do.call(rbind, lapply(pieces, `[[`, "samples"))
  panel <- do.call(rbind, lapply(pieces, `[[`, "labels"))
  if (is_nested(design)) {
    # Each is numbered at random, as the real one was.
    numbers <- rbind(0L, replicate(count, sample.int(panel_total(design))))
    panel[] <- numbers[cbind(as.vector(panel) + 1L, as.vector(col(panel)))]
    panel[, place] <- real$panel[match(rows[, place], real$rows)]
  }
  sites <- list(row = as.vector(rows), group = as.vector(col(rows)), panel = as.vector(panel))
  c(sites, list(real = place, count = count), share_bounds(design, count))
}

# `count` of the `samples` of some strata that share a list, with their panels' `labels`. Each comes
# about equally often. Of an update, one is taken from those that follow each earlier sample.
listed_samples <- function(strata, design, real, place, count) {
  stacked <- function(matrices) do.call(rbind, unname(matrices[strata]))
  samples <- stacked(lapply(design$parts, `[[`, "samples"))
  labels <- if (is_nested(design)) stacked(design$panels$labels) else 0L * samples
  column <- real_column(samples, labels, real)
  copies <- design$earlier$copies %||% 1L
  total <- ncol(samples) / copies
  chosen <- c(rep(seq_len(total), count %/% total), sample.int(total, count %% total))
  chosen <- chosen[sample.int(count)]
  # Exchanging two names leaves the choice as random as it was, and puts the real one in its place.
  renamed <- seq_len(total)
  pair <- c(chosen[place], (column - 1) %/% copies + 1)
  renamed[pair] <- rev(pair)
  columns <- (renamed[chosen] - 1) * copies + sample.int(copies, count, replace = TRUE)
  columns[place] <- column
  list(samples = samples[, columns, drop = FALSE], labels = labels[, columns, drop = FALSE])
}

# A list may have the same sites several times, and then each is as likely to have been drawn.
real_column <- function(samples, labels, real) {
  at <- array(match(samples, real$rows), dim(samples))
  columns <- which(colSums(is.na(at)) == 0)
  has_panels <- vapply(columns, function(column) {
    panel <- real$panel[at[, column]]
    identical(match(panel, panel), match(labels[, column], labels[, column]))
  }, TRUE)
  if (any(has_panels)) columns <- columns[has_panels]
  columns[sample.int(length(columns), 1)]
}

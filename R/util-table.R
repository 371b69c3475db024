new_table <- function(columns, rows = length(columns[[1]])) {
  `class<-`(`attr<-`(columns, "row.names", .set_row_names(rows)), "data.frame")
}

table_rows <- function(data, rows) {
  if (identical(rows, seq_len(nrow(data)))) data else data[rows, , drop = FALSE]
}

# So many rows show a frame's distribution, and are quick to plot or to measure.
representative_rows <- 20000

# Up to `most` rows, one from each of that many equal runs. The place within a run varies by the
# golden ratio, because a fixed place would give stripes on a grid.
thinned_rows <- function(size, most = representative_rows) {
  if (size <= most) {
    return(seq_len(size))
  }
  run <- seq_len(most) - 1
  unique(floor((run + (run * (sqrt(5) - 1) / 2) %% 1) * size / length(run)) + 1)
}

# Joins lists of vectors, field by field.
stack_points <- function(pieces) {
  do.call(Map, c(list(c), unname(pieces)))
}

# A matrix with a row of what `pick` gives for each of the `items`.
stacked_rows <- function(items, pick) {
  do.call(rbind, lapply(items, pick))
}

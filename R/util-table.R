new_table <- function(columns, rows = length(columns[[1]])) {
  `class<-`(`attr<-`(columns, "row.names", .set_row_names(rows)), "data.frame")
}

table_rows <- function(data, rows) {
  if (identical(rows, seq_len(nrow(data)))) data else data[rows, , drop = FALSE]
}

# Up to `most` rows, one from each of equal runs. The place in a run varies, or on a grid they would
# fall in stripes.
thinned_rows <- function(size, most = 20000) {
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

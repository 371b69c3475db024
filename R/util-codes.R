# One number for each combination of `codes`: the position of its first occurrence.
crossed_codes <- function(codes) {
  Reduce(function(crossed, more) {
    both <- (crossed - 1) * length(more) + match(more, more)
    match(both, both)
  }, codes, 1)
}

is_constant_within <- function(codes, class) {
  class <- class[!is.na(codes)]
  codes <- codes[!is.na(codes)]
  all(codes == codes[match(class, class)])
}

# Whether `codes` vary, and only from one class to another.
splits_classes <- function(codes, class) {
  is_constant_within(codes, class) && !is_constant(codes[!is.na(codes)])
}

# The values in each class from 1 to `count`. factor() would take far longer, by way of text.
split_by <- function(values, class, count) {
  class <- structure(as.integer(class), levels = as.character(seq_len(count)), class = "factor")
  unname(split(values, class))
}

# Missing values in the auxiliary variables. They cannot change a probability, only the balance.

# A gap in a category becomes a category. A gap in a number is left for the core to fill with the
# mean, and is marked by one more variable, so that the samples have their share of such units.
with_marked_gaps <- function(encoded, size, scale) {
  counts <- vapply(encoded, function(variable) length(variable$gaps), 1L)
  if (any(counts > 0)) report_gaps(encoded[counts > 0], counts[counts > 0])
  marks <- list()
  for (index in which(counts > 0)) {
    variable <- encoded[[index]]
    if (variable$kind == "categorical") {
      encoded[[index]] <- with_gap_category(variable)
      next
    }
    is_gap <- replace(numeric(size), variable$gaps, 1)
    is_known <- function(other) identical(other$gaps, variable$gaps) && other$kind != "categorical"
    is_same <- function(other) identical(other$axes[[1]], is_gap)
    if (!any(vapply(encoded[seq_len(index - 1)], is_known, TRUE), vapply(encoded, is_same, TRUE))) {
      marks <- c(marks, list(gap_marks(variable, is_gap, scale)))
    }
  }
  lapply(c(encoded, marks), `[[<-`, "gaps", NULL)
}

with_gap_category <- function(variable) {
  variable$levels <- make.unique(c(variable$levels, "<NA>"))
  variable$width <- length(variable$levels)
  variable$axes[[1]][variable$gaps] <- variable$width
  variable
}

# Without scaling, a gap is one standard deviation from a value.
gap_marks <- function(variable, is_gap, scale) {
  spread <- if (scale) 1 else stats::sd(variable$axes[[1]], na.rm = TRUE)
  list(
    label = paste0("is.na(", variable$label, ")"), kind = "numeric", width = 1L,
    axes = list(is_gap * if (isTRUE(spread > 0)) spread else 1), marks_gaps = TRUE
  )
}

report_gaps <- function(variables, counts) {
  listed <- paste0(big(counts), " in `", vapply(variables, `[[`, "", "label"), "`")
  inform(
    "The auxiliary variables have missing values: {enumerate(listed, 20)}.",
    "No unit is dropped. For the balance alone, a missing number is filled with the mean and marked,
     and a missing category is a category."
  )
}

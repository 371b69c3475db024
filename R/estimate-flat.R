# An interval without width claims certainty. Only a census, or a value that the design fixes, has
# a right to that.

# Gives the flaw "empty", "zero" or "flat" to the other rows. `is_fixed` tells for some of the
# table's columns whether the design fixes them.
with_flat_flaws <- function(table, domain, is_fixed) {
  at <- which(is_flat(table) & table$flaw == "" & !table$is_known)
  if (length(at) == 0 || domain$is_census) {
    return(table)
  }
  at <- at[!is_fixed(table$column[at])]
  is_zero <- colSums(domain$values[, table$column[at], drop = FALSE] != 0) == 0
  table$flaw[at] <- if (domain$count == 0) "empty" else ifelse(is_zero, "zero", "flat")
  table
}

# An estimate that is made only of the variables in `totals`, and has no error, `is_known`.
with_known_totals <- function(table, round, batch) {
  is_given <- function(columns) all(columns %in% round$margins$name)
  terms <- round$sample$terms[round$study$key$variable[batch$columns[table$column]]]
  table$is_known <- !is.null(round$margins) & table$se %in% 0 &
    is_given(selected_names(round$sample$by)) & vapply(lapply(terms, all.vars), is_given, TRUE)
  at <- which(table$is_known)
  table$lower[at] <- table$upper[at] <- table$estimate[at]
  table$rise[at] <- table$fall[at] <- 0
  table
}

# `scale` is the size of what the estimate was computed from.
is_flat <- function(table, scale = abs(table$estimate)) {
  table$upper - table$lower <= relative_rounding * scale
}

# Whether nothing in the domain `index` of the `domains` was left to chance.
is_enumerated <- function(survey, domain, domains, index) {
  sites <- survey$sites
  is_left_to_chance <- sites$prob < 1 | sites$unsampled > 0 |
    sites$status %in% c("nonresponse", "predicted")
  by_chance <- which(is_left_to_chance & sites$status != "unused" & domain$reach[sites$stratum])
  if (length(by_chance) == 0) {
    return(!any(survey$panels$is_missed[domain$reach]))
  }
  domain$count > 0 && !any(domain$site %in% by_chance) &&
    all(possible_rows(domains, index, survey$design) %in% sites$row[-by_chance])
}

# Whether the frame shows that every sample gives the same estimate of some `columns` of the study.
is_fixed_by_design <- function(round, columns) {
  design <- round$design
  sample <- round$sample
  visited <- sample$sites$visited[sample$rows$site]
  vapply(columns, function(column) {
    if (all(round$study$key$is_never[[column]] | round$study$key$is_always[[column]])) {
      return(all(round$domains$is_of_frame))
    }
    term <- sample$terms[[round$study$key$variable[column]]]
    is_known <- all(round$domains$is_of_frame) && is_frame_term(term, sample, design$frame)
    values <- if (is_known) as_numbers(term_in_frame(term, round$y, design))
    is_counted <- round$study$needed & !round$study$gaps[, column]
    found <- round$study$values[is_counted, column]
    length(values) == length(design$prob) && all(is.finite(values)) &&
      all(abs(found - values[visited][is_counted]) <= file_rounding * abs(found)) &&
      has_no_design_error(values, design, sample$frame_measure, round$assist)
  }, TRUE)
}

# A variable is fixed if it is constant in each stratum, or if its total over its probability is,
# apart from a linear function of the variables in `assist`.
has_no_design_error <- function(values, design, measure, assist) {
  rows <- which(design$prob > 0 & design$prob < 1)
  stratum <- stratum_of(design, rows)
  expanded <- function(matrix) (measure * cbind(matrix) / design$prob)[rows, , drop = FALSE]
  left <- less_class_means(expanded(values), stratum)
  if (!is.null(assist) && length(rows) > 0) {
    left <- qr.resid(qr(less_class_means(expanded(assist$values), stratum)), left)
  }
  is_constant_within(values[rows], stratum) ||
    all(abs(left) <= rounding_slack * mean(abs(expanded(values))))
}

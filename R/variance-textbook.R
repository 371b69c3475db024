# The variance of independent draws within the strata is the sum of squares of these contrasts of
# y / prob. The strata that are `lone` have a single site, and are collapsed.
textbook_contrasts <- function(design, random) {
  class <- random$panels$class[random$stratum]
  is_lone <- tabulate(class)[class] == 1
  group <- joined_groups(renumbered(replace(class, is_lone, 0L)), random$row, design$auxiliary)
  size <- tabulate(group)[group]
  factor <- sqrt(random$stands_for * (1 - random$prob) * size / (size - 1))
  own <- seq_along(group)
  first <- match(group, group)
  contrasts <- cell_contrasts(
    c(own, own), c(own, first), c(factor, -factor * random$scale / size),
    is_cell = rep(c(FALSE, TRUE), each = length(own)), first, weight = 1 / random$scale,
    freedom = length(own) - max(group)
  )
  c(contrasts, list(lone = random$stratum[is_lone]))
}

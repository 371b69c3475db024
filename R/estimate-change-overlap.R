# Samples that share sites by design: a design and its updates, or beginnings of one ordered sample.
# The errors of a shared site add up before they are squared. vignette("methods") has the formula.

# A name for each of a design's `rows`, which a site keeps through the updates that follow it.
site_names <- function(design, rows, source) {
  names <- paste(source, rows)
  for (ancestor in rev(design$earlier$ancestors)) {
    at <- match(rows, ancestor$rows)
    names[!is.na(at)] <- paste(ancestor$mark, ancestor$sites[at[!is.na(at)]])
  }
  names
}

# Adds to each round the `names` of its sites, and its `family`: a number that the designs of one
# descent share.
with_families <- function(rounds, source) {
  designs <- lapply(rounds, `[[`, "design")
  has_updates <- any(vapply(designs, is_update, TRUE))
  marks <- if (has_updates) vapply(designs, design_mark, "") else as.character(source)
  founders <- unlist(Map(function(design, mark) {
    design$earlier$ancestors[[1]]$mark %||% mark
  }, designs, marks))
  ancestors <- unlist(lapply(designs, function(one) one$earlier$ancestors), recursive = FALSE)
  Map(function(round, mark, family) {
    rows <- round$sample$sites$row
    own <- Filter(function(ancestor) ancestor$mark == mark, ancestors)
    check_followed(rows, own, round$sample$sites$panel, round$design)
    c(round, list(names = site_names(round$design, rows, mark), family = family))
  }, rounds, marks, match(founders, founders))
}

# The `ancestors` are what the updates in the list know of this design.
check_followed <- function(rows, ancestors, panel, design) {
  samples <- if (is_nested(design)) list(rows) else split(rows, panel)
  is_followed <- function(ancestor) any(vapply(samples, function(own) all(own %in% ancestor$sites), TRUE))
  if (length(ancestors) > 0 && !any(vapply(ancestors, is_followed, TRUE))) {
    warn(
      "The sites of one time are not those that its design's update was made from.",
      "Check that {.arg data} has the sample that was given to {.fn update_design}."
    )
  }
}

# The variances `between` the sites of each cohort, with those of related cohorts combined where a
# quantity uses them together. The result has a further entry for each set of shared sites.
with_shared_sites <- function(between, cohorts, coefficients, column) {
  for (family in split(seq_along(cohorts), vapply(cohorts, `[[`, 1L, "family"))) {
    draws <- vapply(cohorts[family], `[[`, "", "draw")
    is_active <- stacked_rows(coefficients[family], function(own) colSums(own != 0) > 0)
    for (at in split(seq_along(column), apply(is_active, 2, toString))) {
      active <- family[is_active[, at[1]]]
      if (length(unique(draws[is_active[, at[1]]])) < 2) next
      values <- Map(function(cohort, own) {
        centred_values(cohort, combined_columns(cohort$values, own[, at, drop = FALSE], column[at]))
      }, cohorts[active], coefficients[active])
      found <- related_variances(cohorts[active], values, lapply(between[active], site_terms, at))
      between[active] <- Map(with_columns, between[active], found$own, list(at))
      blank <- c(new_variance(numeric(length(column))), list(simple = numeric(length(column))))
      between <- c(between, lapply(found$shared, with_columns, spread = blank, at = at))
    }
  }
  between
}

# A stratum's level adds no variance in its own design, and so must add none in another's.
centred_values <- function(cohort, values) {
  random <- cohort$survey$random
  random$scale * less_class_means(values / random$scale, random$group)
}

# The columns `at` of a variance, with all of it divided among the sites.
site_terms <- function(spread, at) {
  by_site <- spread$by_site[, at, drop = FALSE] + tiny
  by_site <- by_site * rep(spread$variance[at] / colSums(by_site), each = nrow(by_site))
  new_variance(spread$variance[at], spread$freedom[at], by_site = by_site)
}

with_columns <- function(spread, part, at) {
  for (field in c("variance", "freedom", "carried")) spread[[field]][at] <- part[[field]]
  spread
}

# For related `cohorts` with these `values` and `spreads`: what is left of each one's `own`
# variance, and the variance of each set of sites that the same cohorts have `shared`.
related_variances <- function(cohorts, values, spreads) {
  names <- lapply(cohorts, function(cohort) cohort$names[match(cohort$survey$random$row, cohort$rows)])
  everyone <- unique(unlist(names))
  at <- vapply(names, match, integer(length(everyone)), x = everyone)
  is_shared <- rowSums(!is.na(at)) > 1
  pattern <- crossed_codes(asplit(is.na(at), 2))
  sets <- lapply(split(which(is_shared), pattern[is_shared]), function(sites) {
    shared_variance(cohorts, values, at[sites, , drop = FALSE])
  })
  own <- lapply(seq_along(cohorts), function(index) {
    shared <- at[is_shared & !is.na(at[, index]), , drop = FALSE]
    partners <- which(colSums(!is.na(shared)) > 0)
    certain <- unlist(lapply(cohorts[-index], `[[`, "certain"))
    unshared_variance(
      spreads[[index]], cohorts[[index]]$survey$random$prob * !names[[index]] %in% certain,
      shared[, index], Reduce(`+`, lapply(sets, function(set) set$alone[index, ]), 0),
      nrow(shared) / max(lengths(names[c(index, partners)]))
    )
  })
  list(own = own, shared = unname(lapply(sets, `[[`, "together")))
}

# Fewer shared sites than this fit no model, and count by their squares.
fewest_shared <- 6

# The variance of some shared sites' values `together`, and for each cohort `alone` (rows), in the
# latest design that has them. `at` has their positions in each cohort, or NA.
shared_variance <- function(cohorts, values, at) {
  members <- which(!is.na(at[1, ]))
  host <- members[which.max(vapply(cohorts[members], function(one) max(one$times), 1))]
  own <- lapply(members, function(index) values[[index]][at[, index], , drop = FALSE])
  stacked <- do.call(cbind, c(list(Reduce(`+`, own)), own))
  survey <- cohorts[[host]]$survey
  in_reach <- cohorts[[host]]$in_reach[survey$random$position]
  is_used <- in_reach[at[, host]] | rowSums(stacked != 0) > 0
  found <- if (sum(is_used) < fewest_shared) {
    new_variance(colSums(stacked^2), max(sum(is_used), 1))
  } else {
    expanded <- matrix(0, length(in_reach), ncol(stacked))
    expanded[at[, host], ] <- stacked
    subset_variance(survey$between, expanded, seq_along(in_reach) %in% at[is_used, host], in_reach)
  }
  first <- seq_len(ncol(values[[1]]))
  alone <- matrix(0, length(cohorts), length(first))
  alone[members, ] <- matrix(found$variance[-first], length(members), byrow = TRUE)
  list(together = lapply(found[c("variance", "freedom", "carried")], `[`, first), alone = alone)
}

# The part of a cohort's `spread` that no other cohort can cancel. A site that it alone has counts
# without its finite population correction for `prob`, which the others' errors take back. Its
# `shared` sites may vary more in their own design than the `modelled` variance in the later one. That
# excess is real unless the samples are nearly the same, which they are as `overlap` nears 1.
unshared_variance <- function(spread, prob, shared, modelled, overlap) {
  by_site <- spread$by_site
  if (nrow(by_site) == 0) {
    return(spread)
  }
  excess <- pmax(colSums(by_site[shared, , drop = FALSE]) - modelled, 0)
  by_site[shared, ] <- 0
  by_site <- by_site / (1 - prob)
  alone <- 1 - length(shared) / nrow(by_site)
  new_variance(
    colSums(by_site) + min(2 * (1 - overlap), 1) * excess, pmax(alone * spread$freedom, 3),
    carried_variance(by_site)
  )
}

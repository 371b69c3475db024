# Samples that share sites by design: a design and its updates, or beginnings of one ordered sample.
# The errors of a shared site add up before they are squared. vignette("methods") has the formula.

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
  names <- lapply(cohorts, function(one) one$names[match(one$survey$random$row, one$rows)])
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
    expected <- turnover_variance(values[[index]], spreads[[index]], alone_share(cohorts, index))
    unshared_variance(
      spreads[[index]], cohorts[[index]]$survey$random$prob * !names[[index]] %in% certain,
      shared[, index], Reduce(`+`, lapply(sets, function(set) set$alone[index, ]), 0),
      nrow(shared) / max(lengths(names[c(index, partners)])), expected
    )
  })
  list(own = own, shared = unname(lapply(sets, `[[`, "together")))
}

# The share of a cohort's sites that the updates between it and the others are expected to replace.
alone_share <- function(cohorts, index) {
  own <- cohorts[[index]]
  others <- Filter(function(other) other$source != own$source, cohorts)
  max(0, vapply(others, function(other) {
    if (other$times[1] < own$times[1]) own$turnover[["gained"]] else other$turnover[["lost"]]
  }, 1))
}

# What such a `share` of the sites is expected to add. A sample may happen to have none of them, and
# a few cannot balance each other as the whole sample does.
turnover_variance <- function(values, spread, share) {
  count <- nrow(values)
  unbalanced <- colSums(values^2)
  gain <- pmin(spread$variance / (unbalanced + tiny), 1)
  share * unbalanced * gain^(log(max(share * count, 1)) / log(max(count, 2)))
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
    has_domain <- Reduce(`|`, lapply(members, function(index) {
      cohorts[[index]]$survey$random$position[at[, index]] %in% cohorts[[index]]$sites
    }))
    marked <- function(is_marked) seq_along(in_reach) %in% at[is_marked, host]
    subset_variance(survey$between, expanded, marked(is_used), marked(has_domain), in_reach)
  }
  first <- seq_len(ncol(values[[1]]))
  alone <- matrix(0, length(cohorts), length(first))
  alone[members, ] <- matrix(found$variance[-first], length(members), byrow = TRUE)
  list(together = lapply(found[c("variance", "freedom", "carried")], `[`, first), alone = alone)
}

# The part of a cohort's `spread` that no other cohort can cancel. A site that it alone has counts
# without its finite population correction for `prob`, which the others' errors take back. Its
# `shared` sites may vary more in their own design than the `modelled` variance in the later one.
# That excess is real unless the samples are nearly the same, which they are as `overlap` nears 1.
# A result below what is `expected` is raised half way to that.
unshared_variance <- function(spread, prob, shared, modelled, overlap, expected) {
  by_site <- spread$by_site
  if (nrow(by_site) == 0) {
    return(spread)
  }
  excess <- pmax(colSums(by_site[shared, , drop = FALSE]) - modelled, 0)
  by_site[shared, ] <- 0
  by_site <- by_site / (1 - prob)
  alone <- 1 - length(shared) / nrow(by_site)
  seen <- colSums(by_site) + min(2 * (1 - overlap), 1) * excess
  freedom <- ifelse(seen > expected, pmax(alone * spread$freedom, 3), spread$freedom)
  new_variance(pmax(seen, (seen + expected) / 2), freedom, carried_variance(by_site))
}

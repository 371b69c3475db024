# From a statistic's levels and their covariance to its table of levels, changes and trends.

# For each statistic that was asked for, the table of every quantity, its `target`, for each column.
quantity_tables <- function(series, visits, index, quantities) {
  batch <- series$batch
  request <- series$request
  needed <- needed_statistics(batch, series$rounds[[1]]$study$key)
  found <- sapply(needed, simplify = FALSE, function(statistic) {
    covaried_levels(series, visits, index, statistic)
  })
  # A level's interval is made as a single estimate's is.
  finished <- lapply(seq_along(visits), function(time) {
    tables <- lapply(found, level_table, time, request$level)
    finished_tables(tables, visits[[time]], series$rounds[[time]], batch, request)
  })
  names(found)[batch$kind == "subset"] <- "ratio"
  sapply(batch$statistics, simplify = FALSE, function(statistic) {
    own <- found[[statistic]]
    table <- quantity_table(own, lapply(finished, `[[`, statistic), quantities, request)
    if (request$covariance) {
      owners <- paste("domain", index, statistic, batch$columns)
      table$terms <- quantity_terms(own, table, series$followed, owners)
    }
    table$is_fitted <- rep(!is.null(own$factors), length(table$column))
    table[names(table) != "slopes"]
  })
}

# statistic_levels(), with the `spreads` of level_covariances() and of simple_variances().
covaried_levels <- function(series, visits, index, statistic) {
  found <- statistic_levels(series, visits, index, statistic)
  key <- lapply(series$rounds[[1]]$study$key, `[`, series$batch$columns)
  found$is_predicted <- lengths(lapply(series$rounds, `[[`, "predicted")) > 0
  found$is_revised <- found$is_predicted | !is.null(found$factors)
  if (statistic == "total" && any(found$is_revised)) {
    found$estimates <- with_strays_shared(found$estimates, series, visits)
  }
  if (statistic == "mean" && series$request$method == "composite") {
    # A regression can carry a rare category below 0. The others make up for cutting it there.
    categories <- which(!is.na(key$category))
    for (columns in split(categories, key$variable[categories])) {
      shares <- pmax(found$estimates[, columns, drop = FALSE], 0)
      found$estimates[, columns] <- shares / rowSums(shares)
    }
  }
  found$is_share <- key$is_share
  found$is_total <- statistic == "total"
  found$spreads <- Map(
    c, level_covariances(found, series$followed), simple_variances(found$levels, series$followed)
  )
  found
}

# For each column, the variances of the levels and their differences in `simple` random samples of
# the sites that were visited.
simple_variances <- function(levels, followed) {
  lapply(seq_along(levels[[1]]$estimate), function(column) {
    terms <- by_followed_site(levels, followed, function(level) {
      sites <- level$visit$survey$sites
      weight <- sum(sites$expansion) * proportions(sites$expansion * (sites$status != "predicted"))
      drop(simple_terms(weight, level$values[, column, drop = FALSE]))
    })
    list(simple = crossprod(terms))
  })
}

level_table <- function(found, time, confidence) {
  level <- found$levels[[time]]
  if (anyNA(level$estimate)) {
    return(no_estimates(length(level$estimate), level$visit$domain$count))
  }
  field <- function(name) vapply(found$spreads, function(one) one[[name]][time, time], 1)
  spread <- sapply(c("freedom", "concentration", "simple"), field, simplify = FALSE)
  spread$variance <- field("covariance") * if (length(level$visit$survey$random$row) == 1) NA else 1
  spread$terms <- list(NULL)
  limits <- replace(level$limits, c("spent", "kept"), 1)
  student_table(found$estimates[time, ], spread, limits, length(level$counted), confidence)
}

# The levels' `finished` tables, and then the changes and trends, which take their variances from
# the levels' covariance. A trend has the degrees of freedom of the change over its times.
quantity_table <- function(found, finished, quantities, request) {
  of_levels <- function(name) stacked_rows(finished, function(table) table[[name]])
  asked <- quantity_values(of_levels("estimate"), quantities, request$relative)
  ends <- cbind(quantities$from, quantities$to)
  rows <- split(seq_along(asked$column), asked$column)
  by_column <- function(pick) unlist(Map(pick, found$spreads, rows), use.names = FALSE)
  variance_of <- function(name) {
    by_column(function(spread, at) {
      slopes <- asked$slopes[, at, drop = FALSE]
      variance <- colSums(slopes * (spread[[name]] %*% slopes))
      ifelse(variance > last_digits * colSums(slopes^2 * diag(spread[[name]])), variance, 0)
    })
  }
  at_ends <- function(name) by_column(function(spread, at) spread[[name]][ends])
  spread <- list(
    variance = variance_of("covariance"), simple = variance_of("simple"), terms = list(NULL),
    freedom = at_ends("freedom"), concentration = at_ends("concentration")
  )
  distinct <- function(name) {
    sites <- lapply(found$levels, function(level) level$visit$drawn[level[[name]]])
    counts <- apply(asked$uses[, asked$column == 1, drop = FALSE], 2, function(is_used) {
      length(unique(unlist(sites[is_used])))
    })
    counts[asked$target]
  }
  limits <- list(freedom = pmax(distinct("sites") - 1, 1), spent = 1, kept = 1, is_lone = FALSE)
  table <- student_table(asked$estimate, spread, limits, distinct("counted"), request$level)
  table[c("column", "target")] <- asked[c("column", "target")]
  table <- with_unseen_cases(table, finished, asked)
  if (found$is_total) {
    table <- with_shifted_edges(table, combined_edges(found$levels, asked), request$level)
  }
  table <- with_change_bounds(table, finished, asked, quantities)
  table <- with_change_flaws(table, finished, found$levels, asked)
  for (time in seq_along(finished)) {
    at <- which(table$target == time)
    for (name in names(finished[[time]])) table[[name]][at] <- finished[[time]][[name]]
  }
  table$is_predicted <- colSums(asked$uses & found$is_predicted) > 0
  is_count <- found$is_total & found$is_share[table$column] & table$target <= length(finished)
  table$flaw[which(is_count & found$is_revised[table$target] & table$estimate < 0)] <- "negative"
  c(table, list(slopes = asked$slopes))
}

# For each `column` and each `target` among the quantities: its `estimate`, the size of what that
# came from (`scale`), and whether it `is_relative`. `slopes` has its derivative by each level in a
# column, and `uses` marks the levels that it needs.
quantity_values <- function(estimates, quantities, relative) {
  count <- length(quantities$name)
  target <- rep(seq_len(count), ncol(estimates))
  column <- rep(seq_len(ncol(estimates)), each = count)
  is_relative <- relative & quantities$name[target] != "level"
  slopes <- quantities$weights[, target, drop = FALSE]
  bases <- quantities$bases[, target, drop = FALSE] * rep(is_relative, each = nrow(slopes))
  uses <- slopes != 0 | bases != 0
  levels <- ifelse(uses, estimates[, column, drop = FALSE], 0)
  estimate <- colSums(slopes * levels)
  scale <- colSums(abs(slopes * levels))
  # Levels that are equal but for rounding have not changed.
  estimate[which(abs(estimate) <= centring_rounding * scale)] <- 0
  base <- ifelse(is_relative, colSums(bases * levels), 1)
  is_baseless <- base %in% 0
  base[is_baseless] <- NA
  estimate <- estimate / base
  slopes <- (slopes - bases * rep(estimate, each = nrow(slopes))) / rep(base, each = nrow(slopes))
  list(
    column = column, target = target, estimate = estimate, scale = scale / abs(base),
    is_relative = is_relative, is_baseless = is_baseless, uses = uses, bases = bases,
    slopes = replace(slopes, is.na(slopes), 0)
  )
}

# For each row of a `table`, the terms of its error. Those of one column have its levels'
# covariance, and are otherwise as near as can be to the sites' residuals, which relate them to
# other estimates.
quantity_terms <- function(found, table, followed, owners) {
  further <- further_parts(found$levels)
  unlist(recursive = FALSE, lapply(seq_along(found$tables), function(column) {
    own <- found$tables[[column]]
    weighted <- sqrt(own$weights * pmax(own$weights - 1, 0)) * own$smoothed()$residuals
    terms <- rbind(
      `rownames<-`(level_terms(weighted, found), followed$names),
      stacked_rows(further, function(part) part_terms(part, column, found$factors))
    )
    terms <- aligned_terms(terms, found$spreads[[column]]$covariance, owners[column])
    lapply(which(table$column == column), function(row) drop(terms %*% table$slopes[, row]))
  }))
}

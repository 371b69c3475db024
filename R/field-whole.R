# The sample of the design that has the most of `sites`.
closest_sample <- function(design, sites) {
  is_site <- logical(length(design$prob))
  is_site[sites] <- TRUE
  lists <- lapply(design$parts, `[[`, "samples")
  if (has_one_list(design)) lists <- list(whole_samples(design))
  unlist(lapply(lists, function(samples) {
    samples[, which.max(.colSums(is_site[samples], nrow(samples), ncol(samples)))]
  }), use.names = FALSE)
}

check_is_sample <- function(design, sites, arg = "data") {
  closest <- closest_sample(design, sites)
  if (length(closest) != length(sites) || !all(closest %in% sites)) {
    abort_not_a_sample(design, setdiff(closest, sites), setdiff(sites, closest), arg)
  }
}

abort_not_a_sample <- function(design, missing, foreign, arg = "data") {
  missing <- units_of(design$frame, sort(as.integer(missing)))
  foreign <- units_of(design$frame, as.integer(foreign))
  abort(
    c(
      "{.arg {arg}} is not a sample of the design. Compared with the closest one:",
      x = if (length(missing) > 0) "Missing: {listing('unit', missing)}.",
      x = if (length(foreign) > 0) "Foreign: {listing('unit', foreign)}."
    ),
    "Use the design that the sample was drawn from, and keep a row for every site, with its
     {.var .status} if it was not measured. A reserve needs the unit number of its site in
     {.var .replaces}, and part of an ordered sample needs {.var .rank}."
  )
}

# Refuses `sites` that are not whole panels of one sample, with the certainty units.
check_whole_panels <- function(design, sites, panel) {
  is_random <- design$prob[sites] < 1
  missing <- if (length(design$certain_sizes) > 0) setdiff(which(design$prob == 1), sites)
  foreign <- NULL
  sites <- sites[is_random]
  panel <- panel[is_random]
  strata <- seq_along(design$parts)
  sizes <- random_sizes(design)
  for (own in if (has_one_list(design)) list(strata) else as.list(strata)) {
    is_own <- stratum_of(design, sites) %in% own
    found <- closest_panels(design, own, sites[is_own], panel[is_own])
    is_absent <- sum(sizes[own]) >= panel_total(design) && !all(panel %in% panel[is_own])
    if (is_absent) abort_partial_panel("lacks a panel's sites{stratum_phrase(design, own[1])}.")
    missing <- c(missing, setdiff(found, sites))
    foreign <- c(foreign, setdiff(sites[is_own], found))
  }
  if (length(missing) + length(foreign) > 0) abort_not_a_sample(design, missing, foreign)
  if (length(sites) == 0 || min(table(panel)) < panel_size_range(design)[1]) {
    abort_partial_panel("lacks some of a panel's sites.")
  }
}

abort_partial_panel <- function(problem, env = parent.frame()) {
  abort(
    paste("{.arg data}", problem),
    "Give whole panels, and mark a site that was not visited \"nonresponse\".",
    env = env
  )
}

# The units of the whole panels that are most like those of `sites`, in some `strata`.
closest_panels <- function(design, strata, sites, panel) {
  if (length(sites) == 0) {
    return(integer())
  }
  stacked <- function(matrices) do.call(rbind, unname(matrices[strata]))
  samples <- stacked(lapply(design$parts, `[[`, "samples"))
  labels <- stacked(design$panels$labels)
  given <- array(panel[match(samples, sites)], dim(samples))
  held <- colSums(!is.na(given))
  # Several samples may hold the sites, each with a deal of its own.
  for (column in which(held == max(held))) {
    votes <- table(given[, column], factor(labels[, column], seq_len(panel_total(design))))
    meant <- max.col(votes, "first")[match(given[, column], rownames(votes))]
    is_found <- labels[, column] %in% meant & (is.na(meant) | meant == labels[, column])
    found <- samples[is_found, column]
    is_split <- length(unique(stats::na.omit(meant))) < nrow(votes)
    if (setequal(found, sites) && !is_split) {
      return(found)
    }
  }
  if (setequal(found, sites)) integer() else found
}

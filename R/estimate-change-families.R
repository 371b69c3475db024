# How the designs of several times are related by updates.

# A name for each of a design's `rows`, which a site keeps through the updates that follow it.
site_names <- function(design, rows, source) {
  names <- paste(source, rows)
  for (ancestor in rev(design$earlier$ancestors)) {
    at <- match(rows, ancestor$rows)
    names[!is.na(at)] <- paste(ancestor$mark, ancestor$sites[at[!is.na(at)]])
  }
  names
}

# Adds to each round its design's `mark`, the `names` of its sites, and its `family`: a number that
# the designs of one descent share.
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
    c(round, list(mark = mark, names = site_names(round$design, rows, mark), family = family))
  }, rounds, marks, match(founders, founders))
}

# The `ancestors` are what the updates in the list know of this design.
check_followed <- function(rows, ancestors, panel, design) {
  samples <- if (is_nested(design)) list(rows) else split(rows, panel)
  is_followed <- function(ancestor) {
    any(vapply(samples, function(own) all(own %in% ancestor$sites), TRUE))
  }
  if (length(ancestors) > 0 && !any(vapply(ancestors, is_followed, TRUE))) {
    warn(
      "The sites of one time are not those that its design's update was made from.",
      "Check that {.arg data} has the sample that was given to {.fn update_design}."
    )
  }
}

# The shares of an update's random sites that are expected to be new (`gained`), and of the earlier
# ones to be `lost`.
expected_turnover <- function(design) {
  earlier <- earlier_summary(design$earlier)
  if (is.null(earlier)) {
    return(c(gained = 0, lost = 0))
  }
  sizes <- c(gained = sum(part_sizes(design)), lost = earlier$n)
  random <- pmax(sizes - length(design$certain_sizes), 1)
  pmin((sizes - earlier$expected) / random, 1)
}

# A change includes what the births and the deaths do, which a sample with almost none cannot show.
warn_about_turnover <- function(round, rounds) {
  fewest_seen <- 3
  least_share <- 0.005
  earlier <- round$design$earlier
  parent <- parent_record(earlier)
  if (is.null(earlier) || !parent$mark %in% vapply(rounds, `[[`, "", "mark")) {
    return(invisible())
  }
  counts <- c(joined = length(earlier$born), left = earlier$died)
  seen <- c(sum(round$sample$sites$row %in% earlier$born), sum(is.na(parent$rows)))
  is_unseen <- counts >= least_share * length(round$design$prob) & seen < fewest_seen
  if (any(is_unseen)) {
    facts <- paste(seen, "of the", big(counts), "units that", names(counts), "the frame")[is_unseen]
    warn(
      "The samples have only {enumerate(facts)}. If those units are unlike the others, a change
       across the update is less certain than its interval says.",
      "Follow the units that are in both frames, with {.arg by}. In the next update, make the new
       units a stratum."
    )
  }
}

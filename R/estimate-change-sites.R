# The sites of all times as one set, so that a design and its updates are one survey.

# A name for each of a design's `rows`, which a site keeps through the updates that follow it.
site_names <- function(design, rows, source) {
  names <- paste(source, rows)
  for (ancestor in rev(design$earlier$ancestors)) {
    at <- match(rows, ancestor$rows)
    names[!is.na(at)] <- paste(ancestor$mark, ancestor$sites[at[!is.na(at)]])
  }
  names
}

# Adds to each round its design's `mark`, the `lineage` of marks that it descends from, and the
# `names` of its sites. `units` names what was visited, which for a reserve is another unit.
with_site_names <- function(rounds, source) {
  designs <- lapply(rounds, `[[`, "design")
  has_updates <- any(vapply(designs, is_update, TRUE))
  marks <- if (has_updates) vapply(designs, design_mark, "") else as.character(source)
  ancestors <- unlist(lapply(designs, function(one) one$earlier$ancestors), recursive = FALSE)
  Map(function(round, mark) {
    round$shared <- rounds[[match(mark, marks)]]$shared
    sites <- round$sample$sites
    own <- Filter(function(ancestor) ancestor$mark == mark, ancestors)
    check_followed(sites$row, own, sites$panel, round$design)
    names <- site_names(round$design, sites$row, mark)
    c(round, list(
      mark = mark, lineage = c(vapply(round$design$earlier$ancestors, `[[`, "", "mark"), mark),
      names = names, units = ifelse(sites$visited == sites$row, names, paste(names, sites$visited))
    ))
  }, rounds, marks)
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

# The `followed` sites are the units that any of the `rounds` drew or visited. Each has:
#
# * One of the `names`, and its `rows` in the frame of each of the `designs`, or NA.
# * Its `home`, the last of those that has it, and its `size` and `stratum` there. That is its
#   `common` stratum too if all the designs have one of that name.
# * Whether it `is_transient`: it has joined or left the frame.
#
# Each time has its `design`, a `rank` by which an update comes after its earlier designs, and a
# `family`: the times of designs that no update relates are independent. `differs` marks the pairs
# of times whose frames may have other units. For each design, `lineages`
# has the positions of those that it descends from, and `shared` is that of its rounds.
followed_sites <- function(rounds) {
  gather <- function(name) unlist(lapply(rounds, `[[`, name))
  visited <- c(gather("names"), gather("units"))
  site <- rep(gather("names"), 2)[!duplicated(visited)]
  rank <- rank(lengths(lapply(rounds, `[[`, "lineage")), ties.method = "first")
  marks <- unique(gather("mark")[order(rank)])
  firsts <- rounds[match(marks, gather("mark"))]
  designs <- lapply(firsts, `[[`, "design")
  rows <- vapply(firsts, located_rows, integer(length(site)), site, rounds)
  home <- max.col(!is.na(rows), "last")
  size <- numeric(length(site))
  stratum <- character(length(site))
  is_transient <- logical(length(site))
  for (index in seq_along(designs)) {
    design <- designs[[index]]
    own <- rows[home == index, index]
    typical <- mean(design_sizes(design, which(design$prob > 0)))
    size[home == index] <- design_sizes(design, own) / typical
    stratum[home == index] <- c(levels(design$strata), "")[stratum_of(design, own)]
    has_left <- is.na(rows[, index]) & marks[home] %in% firsts[[index]]$lineage
    is_transient <- is_transient | has_left | rows[, index] %in% design$earlier$born
  }
  common <- Reduce(intersect, lapply(designs, function(design) levels(design$strata)))
  founders <- vapply(rounds, function(round) round$lineage[1], "")
  lineages <- lapply(firsts, function(round) match(utils::head(round$lineage, -1), marks))
  of_time <- match(gather("mark"), marks)
  frames <- frame_versions(designs, lineages)[of_time]
  list(
    names = unique(visited), rows = rows, designs = designs, home = home, size = size,
    stratum = match(stratum, stratum), common = 1L + match(stratum, common, 0L),
    is_transient = is_transient, design = of_time, rank = rank,
    family = match(founders, founders), shared = lapply(firsts, `[[`, "shared"),
    lineages = lineages, differs = outer(frames, frames, `!=`)
  )
}

# A number that the `designs` with the same units share.
frame_versions <- function(designs, lineages) {
  versions <- seq_along(designs)
  units <- vapply(designs, function(design) sum(design$prob > 0), 1L)
  for (index in seq_along(designs)[lengths(lineages) > 0]) {
    parent <- utils::tail(lineages[[index]], 1)
    if (!is.na(parent) && units[index] == units[parent] && designs[[index]]$earlier$died == 0) {
      versions[index] <- versions[parent]
    }
  }
  versions
}

# The rows of the sites with these `names` in a round's frame. An update knows only where the sites
# of its earlier designs are.
located_rows <- function(round, names, rounds) {
  own <- Filter(function(other) other$mark == round$mark, rounds)
  ancestors <- round$design$earlier$ancestors
  known <- c(
    unlist(lapply(own, `[[`, "names")),
    unlist(lapply(ancestors, function(ancestor) paste(ancestor$mark, ancestor$sites)))
  )
  rows <- c(
    unlist(lapply(own, function(other) other$sample$sites$row)),
    unlist(lapply(ancestors, `[[`, "rows"))
  )[match(names, known)]
  as.integer(ifelse(round$design$prob[rows] > 0, rows, NA))
}

# For each followed site and time: how many units like that site the frame has gained since the
# first design, less those that it has lost. A unit is like the nearest site of its stratum that
# `is_seen`.
frame_turnover <- function(followed, is_seen) {
  like_sites <- function(index, units) {
    design <- followed$designs[[index]]
    sites <- which(is_seen & !is.na(followed$rows[, index]))
    rows <- followed$rows[sites, index]
    nearest <- match(units, rows)
    for (own in split(which(is.na(nearest)), stratum_of(design, units[is.na(nearest)]))) {
      near <- which(stratum_of(design, rows) == stratum_of(design, units[own[1]]))
      if (length(near) == 0) next
      found <- nearest_among(design$auxiliary, units[own], rows[near], 1L)
      nearest[own] <- near[vapply(found, min, 1L)]
    }
    units <- units[!is.na(nearest)]
    nearest <- nearest[!is.na(nearest)]
    amounts <- design_sizes(design, units) / design_sizes(design, rows)[nearest]
    sum_by(amounts, sites[nearest], length(is_seen))
  }
  gained <- matrix(0, length(is_seen), length(followed$designs))
  for (index in seq_along(followed$designs)) {
    design <- followed$designs[[index]]
    lineage <- followed$lineages[[index]]
    if (all(is.na(lineage))) next
    gained[, index] <- gained[, max(lineage, na.rm = TRUE)] + like_sites(index, design$earlier$born)
    parent <- lineage[length(lineage)]
    if (!is.na(parent)) gained[, index] <- gained[, index] - like_sites(parent, design$departed)
  }
  gained[, followed$design, drop = FALSE]
}

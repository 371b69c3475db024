# From a list of earlier samples to the design that follows them.

# How many earlier samples an update would like, and the `samples` of its own list.
update_support <- function(sizes, is_joint) {
  # More earlier samples bound the counts more tightly, but leave the annealer less for each.
  fewest_earlier <- 16
  most_samples <- 256
  usual_copies <- 4
  slots <- c(all = 2e6, annealed_together = 4e5)
  samples <- min(most_samples, slots / c(sum(sizes), if (is_joint) sum(sizes) else max(sizes)))
  list(earlier = max(fewest_earlier, samples %/% usual_copies), samples = samples)
}

# For each site of the earlier samples that is still in the frame: its `row` there, its sample as
# its `group`, and its `panel`. Each group is followed by so many `copies`.
new_homes <- function(row, group, panel, copies, are_liked) {
  is_left <- !is.na(row)
  list(
    row = row[is_left], group = group[is_left], panel = panel[is_left],
    copies = as.integer(copies), are_liked = are_liked
  )
}

# The homes of each stratum, with rows that count within it.
homes_by_stratum <- function(homes, groups) {
  at <- positions_by_stratum(homes$row, groups)
  Map(function(own, row) {
    new_homes(row, homes$group[own], homes$panel[own], homes$copies, homes$are_liked)
  }, at$positions, at$rows)
}

# For each stratum, the `positions` of its units among `rows`, and their own `rows` within it.
positions_by_stratum <- function(rows, groups) {
  everyone <- unlist(groups, use.names = FALSE)
  stratum <- within <- integer(length(everyone))
  stratum[everyone] <- rep(seq_along(groups), lengths(groups))
  within[everyone] <- sequence(lengths(groups))
  strata <- structure(stratum[rows], levels = as.character(seq_along(groups)), class = "factor")
  positions <- unname(split(seq_along(rows), strata))
  list(positions = positions, rows = lapply(positions, function(own) within[rows[own]]))
}

# `link` has the new row of each earlier one.
build_update <- function(design, real, population, link, overlap, control) {
  allocation <- population$allocation
  groups <- population$groups
  count <- panel_total(design)
  check_panel_count(count, allocation$n, allocation$prob)
  joint <- !is.null(population$spacing) || (is_joint(design) && length(groups) > 1)
  wanted <- update_support(allocation$n, joint)
  check_largest_sample(if (joint) sum(allocation$n) else allocation$n)
  earlier <- earlier_list(design, real, wanted$earlier)
  # The update sees the panels under other numbers, so nothing in it can favour one of them.
  numbers <- sample.int(count)
  homes <- new_homes(
    link[earlier$row], earlier$group, match(earlier$panel, numbers, nomatch = 0L),
    max(2, wanted$samples %/% earlier$count), overlap == "most"
  )
  tasks <- update_tasks(design, earlier, population, link, homes, control)
  updated <- annealed_design(population, tasks, joint, homes)
  updated$earlier <- earlier_record(updated, design, real, earlier, link, homes, numbers)
  updated$departed <- which(is.na(link) & design$prob > 0)
  with_kept_panels(with_spacing(updated, population$spacing), homes, count, control)
}

# The strata's tasks, each with its homes and a start that has its counts.
update_tasks <- function(design, earlier, population, link, homes, control) {
  groups <- population$groups
  allocation <- population$allocation
  samples <- earlier$count * homes$copies
  tasks <- stratum_tasks(
    population$auxiliary$matrix, allocation$prob, groups, allocation$n,
    rep(samples, length(groups)), control
  )
  units <- earlier_units(design, earlier, link, allocation$prob)
  shape <- counting_shape(design, earlier, samples, homes$copies, length(groups))
  trials <- trials_by_stratum(earlier$trials, link, groups)
  how <- runtime(control$threads)
  Map(function(task, rows, homes, trials) {
    if (task$n == 0) {
      return(task)
    }
    counts <- if (homes$are_liked) {
      own <- if (length(groups) == 1) units else lapply(units, `[`, rows)
      unit_counts(own, homes, trials, shape, task$matrix, task$seed, how)
    } else {
      cpp_unit_counts(task$matrix, task$prob, samples, task$seed, how)
    }
    start <- cpp_cyclic_start(counts, task$n, samples, task$seed + 1)
    task$start <- cpp_homed_start(task$matrix, start, homes, task$seed + 3, how)
    task[c("homes", "exact", "moved")] <- list(homes, FALSE, task$n)
    task
  }, tasks, groups, homes_by_stratum(homes, groups), trials)
}

# The `units` and the `shape` that unit_counts() takes.
earlier_units <- function(design, earlier, link, prob) {
  from <- which(!is.na(link))
  carried <- function(values, fill) replace(rep(fill, length(prob)), link[from], values[from])
  list(
    prob = prob, before = carried(design$prob, 0), most = carried(earlier$most, 0),
    origin = carried(stratum_of(design, seq_along(link)), 1L),
    variance = carried(earlier$variance, 0)
  )
}

counting_shape <- function(design, earlier, samples, copies, strata) {
  stratum <- stratum_of(design, seq_along(design$prob))
  list(
    samples = samples, copies = copies, step = earlier$step,
    sizes = round(sum_by(design$prob * (design$prob < 1), stratum)),
    variances = sum_by(earlier$variance, stratum), surprise = -log(misfit_chance / 4 / strata)
  )
}

# For each stratum, the `row` and the `draw` of each site of the `count` trial draws, if any.
trials_by_stratum <- function(trials, link, groups) {
  trials <- trials %||% matrix(0L, 0, 0)
  rows <- link[trials]
  draw <- col(trials)[!is.na(rows)]
  at <- positions_by_stratum(rows[!is.na(rows)], groups)
  Map(function(own, row) list(row = row, draw = draw[own], count = ncol(trials)), at[[1]], at[[2]])
}

# What an update keeps of its making:
#
# * Each run of `copies` samples follows one earlier sample, and the `real` one has this number. The
#   counts vary no more than in so many `independent` samples.
# * The `overlap` that was asked for, the `expected` number of kept sites, and its `bound`.
# * The rows of the units that were `born`, and how many have `died`.
# * The `numbers` that the panels' labels have in the field.
# * `ancestors`: for each design that it descends from, the oldest first, that design's `mark`, the
#   `sites` that were drawn from it, and their `rows` in this frame, or NA.
earlier_record <- function(updated, design, real, earlier, link, homes, numbers) {
  parent <- list(mark = design_mark(design), sites = real$rows, rows = real$rows)
  ancestors <- c(design$earlier$ancestors, list(parent))
  samples <- whole_samples(updated)
  before <- design$prob[!is.na(link)]
  after <- updated$prob[link[!is.na(link)]]
  list(
    copies = homes$copies, real = earlier$real, independent = earlier$independent,
    overlap = if (homes$are_liked) "most" else "least",
    expected = sum(!is.na(home_positions(samples, homes))) / ncol(samples),
    bound = sum(if (homes$are_liked) pmin(before, after) else pmax(before + after - 1, 0)),
    born = which(tabulate(link, length(updated$prob)) == 0 & updated$prob > 0),
    died = sum(is.na(link) & design$prob > 0), numbers = numbers,
    ancestors = lapply(ancestors, function(ancestor) `[[<-`(ancestor, "rows", link[ancestor$rows]))
  )
}

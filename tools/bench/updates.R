# Updated and ordered samples. Needs BalancedSampling, spbal and spsurvey.
# Usage: Rscript tools/bench/updates.R [peers] [time] [coverage] [order]
source("tools/bench/common.R")
source("tools/bench/populations.R")
set.seed(1)
counties$id <- seq_len(nrow(counties))
shuffled <- counties[sample(nrow(counties), 2200), ]
county_vars <- c("east", "north", "unemployment_1970", "median_age_1970", "deprivation_1960")
county_y <- paste0(c("unemployment", "median_age", "female_headed", "divorced"), "_1990")
brisk <- dbd_control(effort = 0.1, threads = 1)

# The variance of the means of `county_y` over the columns of `samples`, over that of simple random
# sampling. Each mean is of the sample, so one of a random size is not held to its size.
variance_ratio <- function(samples, frame) {
  geometric_mean(vapply(frame[county_y], function(y) {
    errors <- vapply(samples, function(rows) mean(y[rows]) - mean(y), 1)
    mean(errors^2) / (stats::var(y) * (1 / mean(lengths(samples)) - 1 / length(y)))
  }, 1))
}

columns <- function(matrix) asplit(matrix, 2)

# Each method gives the number of sites `kept` and some `samples`, for one earlier sample.
coordinated <- function(old, new, n, later) {
  by_numbers <- function(draw) {
    function() {
      numbers <- stats::runif(nrow(counties))
      first <- draw(old, n, numbers[old$id])
      second <- draw(new, later, numbers[new$id])
      list(kept = sum(new$id[second] %in% old$id[first]), samples = list(second))
    }
  }
  # spsurvey overwrites a column `id`.
  on_map <- function(frame) {
    sf::st_as_sf(cbind(frame, key = frame$id), coords = c("east", "north"), crs = 5070)
  }
  list(
    "update_design()" = function() {
      design <- dbd(old, n, county_vars, control = brisk)
      updated <- update_design(design, draw_sample(design), new, later, id = ~id, control = brisk)
      list(kept = summary(updated)$earlier$expected, samples = columns(as.matrix(updated)))
    },
    "a new design" = function() {
      design <- dbd(new, later, county_vars, control = brisk)
      list(kept = n * later / nrow(new), samples = columns(as.matrix(design)))
    },
    "scps()" = by_numbers(function(frame, size, numbers) {
      prob <- rep(size / nrow(frame), nrow(frame))
      BalancedSampling::scps(prob, scale(frame[county_vars]), rand = numbers)
    }),
    Pareto = by_numbers(function(frame, size, numbers) order(numbers)[seq_len(size)]),
    legacy_sites = function() {
      first <- spsurvey::grts(on_map(old), n, projcrs_check = FALSE)$sites_base$key
      kept <- utils::head(sample(intersect(first, new$id)), later - 1)
      is_kept <- new$id %in% kept
      legacy <- on_map(new[is_kept, ])
      second <- spsurvey::grts(on_map(new[!is_kept, ]), later, legacy_sites = legacy)
      list(kept = length(kept), samples = list(match(c(kept, second$sites_base$key), new$id)))
    }
  )
}

compare_peers <- function(case, old, new, n, later) {
  methods <- coordinated(old, new, n, later)
  runs <- c(8, 12, 300, 1000, 60)
  bound <- length(intersect(old$id, new$id)) * min(n / nrow(old), later / nrow(new))
  do.call(rbind, Map(function(name, count) {
    found <- in_parallel(seq_len(count), function(seed) {
      set.seed(seed)
      quietly(methods[[name]]())
    })
    samples <- unlist(lapply(found, `[[`, "samples"), recursive = FALSE)
    kept <- mean(vapply(found, `[[`, 1, "kept")) / bound
    data.frame(case, method = name, kept, variance = variance_ratio(samples, new))
  }, names(methods), runs))
}

if (runs_part("peers")) {
  old <- shuffled[1:2000, ]
  results <- rbind(
    compare_peers("50 to 100", old, old, 50, 100),
    compare_peers("a tenth of the frame replaced", old, shuffled[201:2200, ], 80, 80)
  )
  show_table("The sites kept over the bound, and the variance over that of SRS", results)
}

if (runs_part("time")) {
  cases <- data.frame(size = c(2000, 2000, 2000, 1e6, 1e6), n = c(20, 100, 300, 100, 5000))
  cases$ratio <- mapply(function(size, n) {
    frame <- data.frame(uniform(1.1 * size, 5), id = seq_len(1.1 * size))
    earlier <- quietly(dbd(frame[seq_len(size), ], 0.8 * n, ~ . - id, control = brisk))
    sites <- draw_sample(earlier)
    later <- utils::tail(frame, size)
    seconds <- median_seconds(times = if (size * n > 1e5) 1 else 3, list(
      function() quietly(update_design(earlier, sites, later, n, id = ~id)),
      function() quietly(dbd(later, n, ~ . - id))
    ))
    seconds[1] / seconds[2]
  }, cases$size, cases$n)
  show_table("The time of an update over that of dbd()", cases)
  target("at most three times as long", cases$ratio <= 3)
}

# Whole surveys across an update in which a tenth of the frame is replaced. `y` names the variable
# at the two times. A `foreign` first sample is a simple random one.
across_update <- function(name, data, vars, y, n, later, foreign = FALSE, runs = 400) {
  set.seed(1)
  data <- transform(data[sample(nrow(data)), ], id = seq_len(nrow(data)))
  size <- floor(nrow(data) / 1.1)
  frames <- list(utils::head(data, size), utils::tail(data, size))
  hasty <- dbd_control(effort = 0.01, threads = 1)
  rows <- do.call(rbind, in_parallel(seq_len(runs), function(seed) {
    set.seed(seed)
    quietly({
      old <- frames[[1]]
      first <- if (foreign) earlier_design(old, n) else dbd(old, n, vars, control = hasty)
      units <- list(if (foreign) sample(size, n) else draw_sample(first)$.unit)
      second <- update_design(
        first, units[[1]], frames[[2]], later,
        id = ~id, vars = vars, control = hasty
      )
      units[[2]] <- draw_sample(second)$.unit
      visits <- do.call(rbind, lapply(1:2, function(time) {
        data.frame(.unit = units[[time]], time, y = frames[[time]][[y[time]]][units[[time]]])
      }))
      as.data.frame(estimate_change(list("1" = first, "2" = second), visits, ~y, ~time))[2:3, ]
    })
  }))
  truths <- c(mean(frames[[1]][[y[1]]]), mean(frames[[2]][[y[2]]]))
  rows$truth <- c(truths[2], diff(truths))
  cbind(name, n, later, foreign, score(rows, "quantity")[c("quantity", "ratio", "coverage")])
}

if (runs_part("coverage")) {
  rates <- function(name) paste0(name, c("_1980", "_1990"))
  results <- rbind(
    across_update("Counties: unemployment", shuffled, county_vars, rates("unemployment"), 80, 80),
    across_update("Counties: divorce", shuffled, county_vars, rates("divorced"), 100, 50),
    across_update("Counties: age", shuffled, county_vars, rates("median_age"), 50, 100, TRUE),
    across_update("Schools", schools[3 * 1:2000, ], ~ meals + ell, c("api99", "api00"), 50, 100),
    across_update(
      "Belgium", transform(belgium, a = Men03 / Tot03, b = Men04 / Tot04),
      ~ log(Tot03) + medianincome, c("a", "b"), 60, 60,
      runs = 1200
    )
  )
  show_table("The later level and the change across an update", results)
  target("coverage of 92%", results$coverage >= 0.92)
  target("an estimated variance of 0.8 to 1.6 times the true one", abs(results$ratio - 1.2) <= 0.4)
}

if (runs_part("order")) {
  frame <- shuffled[1:2000, ]
  scaled <- scale(frame[county_vars])
  lists <- function(count, draw) {
    unlist(recursive = FALSE, in_parallel(seq_len(count), function(seed) {
      set.seed(seed)
      draw()
    }))
  }
  orders <- list(
    ordered = lists(100, function() {
      design <- dbd(frame, 100, county_vars, control = brisk)
      # Every start on a circle is as likely as the one that was drawn.
      circles <- lapply(1:20, function(k) draw_sample(design, which = k, ordered = TRUE)$.unit)
      unlist(recursive = FALSE, lapply(circles, function(circle) {
        lapply(seq(0, 80, 20), function(turn) circle[(turn + 0:99) %% 100 + 1])
      }))
    }),
    "DAS()" = lists(40, function() asplit(quietly(spbal::DAS(scaled, 100)), 1)),
    "doubleDAS()" = lists(20, function() asplit(quietly(spbal::doubleDAS(scaled, scaled, 100)), 1))
  )
  firsts <- c(10, 20, 35, 50, 75, 100)
  results <- vapply(orders, function(own) {
    vapply(firsts, function(j) variance_ratio(lapply(own, utils::head, j), frame), 1)
  }, firsts)
  show_table("The variance of the first j sites", cbind(j = firsts, as.data.frame(results)))
  target("below DAS() from 20", (results[, 1] < results[, 2])[firsts >= 20])
  target("below doubleDAS() from 50", (results[, 1] < results[, 3])[firsts >= 50])
  built <- timed(quietly(dbd(counties, 1000, county_vars)))
  ordering <- timed(draw_sample(built$value, ordered = TRUE))$seconds
  cat("1,000 sites take", built$seconds, "s to build, and", ordering, "s to order\n")
  target("ordering is quicker than building", ordering < built$seconds)
}
finish()

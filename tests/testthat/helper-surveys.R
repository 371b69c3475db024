# Random surveys for the tests of the laws. DBDTC_LAW_ROUNDS=50 tries fifty times as many.

law_seeds <- function(count) {
  seq_len(count * as.integer(Sys.getenv("DBDTC_LAW_ROUNDS", "1")))
}

pick <- function(...) {
  list(...)[[sample(...length(), 1)]]
}

# A design that crosses strata, probabilities, certainty units and panels at random.
random_design <- function(is_census = FALSE) {
  size <- if (is_census) 40 else sample(200:300, 1)
  frame <- data.frame(
    east = runif(size), north = runif(size), size = rlnorm(size, sdlog = 0.5),
    area = runif(size, 1, 3), zone = sample(letters[1:pick(2, 3, 6)], size, replace = TRUE),
    region = sample(c("n", "s"), size, replace = TRUE)
  )
  if (runif(1) < 0.4) frame$size[1:2] <- 60
  strata <- pick(NULL, ~zone)
  arguments <- list(
    x = frame, n = if (is_census) size else sample(42:54, 1), vars = ~ east + north,
    strata = strata, prob = pick(NULL, ~size), joint = runif(1) < 0.3, support = 8,
    panels = if (is_census) 1 else pick(1, 3), control = dbd_control(effort = 1e-4)
  )
  seed <- sample(1e6, 1)
  rebuild <- function(changes = list()) {
    quietly(seeded(do.call(dbd, replace(arguments, names(changes), changes)), seed))
  }
  list(design = rebuild(), frame = frame, rebuild = rebuild)
}

# Adds a returned `form`, with statuses and perhaps reserves and several rows in a unit, and the
# arguments that the estimators are `asked` with.
random_survey <- function(seed, is_census = FALSE, has_rows = runif(1) < 0.3, has_losses = TRUE) {
  set.seed(seed)
  survey <- random_design(is_census)
  has_reserves <- !is_census && has_losses && runif(1) < 0.25
  form <- quietly(draw_sample(survey$design, reserves = 1 * has_reserves))
  if (!is.null(form$.panel) && runif(1) < 0.5) form <- form[form$.panel <= 2, ]
  chances <- c(8, pick(0, 1), has_losses * pick(0, 1))
  status <- sample(c("measured", "out_of_scope", "nonresponse"), 300, TRUE, chances)
  form$.status <- status[form$.unit]
  if (has_reserves) {
    is_reserve <- !is.na(form$.replaces)
    is_needed <- status[form$.replaces] %in% "nonresponse" & form$.unit %% 2 == 0
    form$.status[is_reserve] <- ifelse(is_needed, "measured", "unused")[is_reserve]
  }
  if (has_rows) form <- form[rep(seq_len(nrow(form)), each = 2), ]
  count <- nrow(form)
  form$y <- 10 * form$east + 3 * form$size + rnorm(count)
  form$x <- runif(count, 1, 2)
  form$kind <- sample(c("oak", "elm", "ash"), count, replace = TRUE)
  form$wet <- sample(c(TRUE, FALSE), 300, replace = TRUE)[form$.unit]
  form[form$.status != "measured", c("y", "x", "kind", "wet")] <- NA
  asked <- list(
    measure = pick(NULL, NULL, ~area), within = if (has_rows) pick(~2, ~0.5),
    assist = pick(NULL, NULL, ~north), by = pick(NULL, ~region, ~wet, ~zone)
  )
  c(survey, list(form = form, asked = asked))
}

# estimate_population(), or estimate_change() if the form has a `year`, as a plain table.
ask <- function(survey, y, ..., form = survey$form, design = survey$design) {
  asked <- replace(survey$asked, ...names(), list(...))
  estimator <- if (is.null(form$year)) estimate_population else estimate_change
  time <- if (!is.null(form$year)) list(~year)
  result <- quietly(do.call(estimator, c(list(design, form, y), time, asked, details = TRUE)))
  table <- data.frame(as.list(result), check.names = FALSE)
  if (isTRUE(asked$covariance)) attr(table, "covariance") <- unname(vcov(result))
  table
}

# The form at several `years`. Panels rotate, and sites fail to respond, unless it `is_fixed`.
with_years <- function(form, years = 1:2, is_fixed = FALSE) {
  do.call(rbind, lapply(seq_along(years), function(time) {
    own <- transform(form, year = years[time], y = y * runif(length(y), 1, 1.3) + time)
    if (is_fixed) {
      return(own)
    }
    is_lost <- own$.status == "measured" & own$.unit %in% sample(300, 25)
    own$.status[is_lost & is.na(own$.replaces %||% NA)] <- "nonresponse"
    if (max(own$.panel, 0) == 3) own[own$.panel != (time - 1) %% 3 + 1, ] else own
  }))
}

# A survey at three times, as `designs` by year and a `form`. The visits are to the same sites, to
# rotating panels, to longer beginnings of an ordered sample, or across an update of some `kind`.
# Sites change their `kind` and `wet`, go out of scope, and drop out more often if `y` was high.
random_monitoring <- function(seed, kind = NULL) {
  set.seed(seed)
  survey <- random_design()
  first <- survey$design
  kind <- kind %||% pick("same", "ordered", "idle", "grown", "turnover", "restratified")
  is_ordered <- kind == "ordered" && !is_nested(first)
  drawn <- quietly(draw_sample(first, ordered = is_ordered))
  frame <- survey$frame
  born <- transform(frame[1:20, ], east = runif(20), size = rlnorm(20, sdlog = 0.5))
  updated <- function(...) quietly(update_design(first, drawn, ..., control = hasty))
  later <- switch(kind,
    idle = updated(),
    grown = updated(n = 70, vars = ~ east + north + size),
    turnover = updated(rbind(frame[-(30:45), ], born), id = ~east),
    restratified = updated(strata = ~region),
    first
  )
  redrawn <- if (is_update(later)) quietly(draw_sample(later)) else drawn
  has_rows <- runif(1) < 0.25
  rotates <- is_nested(first) && runif(1) < 0.7
  luck <- pick(0, 0.5)
  form <- do.call(rbind, Map(function(sites, year) {
    if (rotates) sites <- sites[sites$.panel != year, ]
    if (is_ordered) sites <- sites[sites$.rank <= (0.7 + year / 10) * max(sites$.rank), ]
    sites <- sites[!duplicated(sites$.unit), ]
    # A unit's own numbers, which are the same in any frame and order.
    noise <- function(k) (sites$east * 1e4 * sqrt(k)) %% 1
    is_lost <- noise(3) < luck * (year > 1) * (noise(2) > 0.5) | noise(5 + year) < luck / 5
    status <- ifelse(is_lost, "nonresponse", "measured")
    own <- data.frame(
      sites[intersect(c(".unit", ".panel", ".rank"), names(sites))], year = year,
      .status = replace(status, noise(11) < 0.02 * year, "out_of_scope"),
      y = 10 * sites$east + 3 * sites$size + 6 * noise(2) + year * noise(12 + year),
      x = 1 + noise(17), wet = noise(19) < 0.3 + year / 10,
      kind = c("oak", "elm", "ash")[1 + (3 * noise(2) + noise(20 + year) / 2) %% 3]
    )
    if (has_rows) own <- rbind(own, transform(own, y = y + noise(26), wet = noise(27) < 0.5))
    own[own$.status != "measured", c("y", "x", "wet", "kind")] <- NA
    own
  }, list(drawn, redrawn, redrawn), 1:3))
  asked <- list(
    measure = pick(NULL, NULL, ~area), within = if (has_rows) pick(~2, ~0.5),
    assist = pick(NULL, ~north), by = pick(NULL, ~region, ~wet, ~zone)
  )
  list(
    design = list(`1` = first, `2` = later, `3` = later), form = form, asked = asked,
    kept = drawn$.unit %in% redrawn$.unit
  )
}

figures_of <- function(table, columns = c("estimate", "se", "lower", "upper")) {
  unname(as.matrix(table[columns]))
}

expect_law <- function(found, expected, seed) {
  expect_equal(found, expected, tolerance = 1e-7, ignore_attr = TRUE, info = paste("seed", seed))
}

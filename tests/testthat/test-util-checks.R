# Every call must give a valid result or one of the package's own errors.

# Nobody reads the backtraces of these thousands of refusals, which take a quarter of the time.
withr::local_options("rlang:::disable_trace_capture" = TRUE)

junk <- list(
  NULL, NA, NA_integer_, NA_character_, NaN, Inf, -1, 0, 1, 2, 2.5, 3L, 40, 1e10, 1e-300, "", "a",
  "{x}", "Girth", TRUE, FALSE, 1:3, c(a = 2), c(a = 2, b = 2), numeric(), character(), letters, 1i,
  raw(2), list(), list(1, "a"), factor(3), Sys.Date(), matrix(2), matrix(1:6, 2), matrix("a", 2, 2),
  matrix(0, 3, 0), array(1, c(2, 2, 2)), data.frame(), data.frame(a = NA), data.frame(.unit = 1:2),
  iris, ~1, ~., ~a, ~Girth, ~ Girth:Height, ~ log(-Girth), ~ stop("no"), ~"a", y ~ x, quote(a),
  identity, emptyenv(), rep(0.2, 30), rep(1:2, 15), c(1e308, rep(1, 29)), rep(NA, 30)
)

frame <- transform(trees[1:30, ], kind = rep(c("a", "b"), 15))
designs <- seeded(list(
  dbd(frame, 6, control = quick), dbd_circular(frame, 7, control = quick),
  dbd(frame, 6, prob = ~Girth, strata = ~kind, support = 3, control = quick),
  dbd(frame, 6, strata = ~kind, joint = TRUE, panels = 2, control = quick)
))

for_areas <- seeded(dbd(frame, 15, ~Height, control = quick))

valid_arguments <- function(name, design) {
  sites <- draw_sample(design)
  n <- sample(if (name == "optimal_prob") 4:12 else 2:12, 1)
  pool <- list(
    x = frame, n = n, vars = sample(list(NULL, ~ Girth + kind, "Height"), 1)[[1]],
    scale = runif(1) < 0.5, prob = if (grepl("^l", name)) n, strata = if (runif(1) < 0.3) ~kind,
    support = sample(20, 1), control = dbd_control(effort = 1e-3), design = design, k = n,
    which = 1, panels = 1, reserves = sample(0:2, 1), units = 1:4, balance = frame[1:2],
    sample = sample(30, n), data = sites, y = ~Volume, variance = "local_mean", neighbours = 2,
    level = 0.9, methods = c("srs", "lpm", "local_cube", "dbd"), draws = 3, effort = 1,
    init = "lpm", threads = 1, progress = FALSE, algorithm = "single", iterations = 10,
    temperature = 1, cooling = 0.5, statistics = c("mean", "total"), by = NULL, measure = ~Height,
    within = NULL, assist = NULL, joint = runif(1) < 0.5, min_distance = NULL, target = 0.1,
    per = NULL, missing = "refuse", time = ~year, method = "composite", cost = NULL,
    details = runif(1) < 0.5, relative = FALSE, min_per_stratum = 1, response = 1, estimates = NULL,
    sites = sites, id = NULL, overlap = "most", redraw = NULL, ordered = FALSE
  )
  if (name == "update_design") pool[c("x", "n")] <- list(NULL, 6)
  if (name == "dbd") pool$panels <- sample(2, 1)
  if (name == "estimate_change") pool$data <- merge(sites, data.frame(year = 1:3))
  if (name == "estimate_small_areas") {
    pool[c("design", "by", "method")] <- list(for_areas, ~kind, sample(c("model", "regression"), 1))
    pool$data <- draw_sample(for_areas)
  }
  if (name == "estimate_accuracy") {
    pool[c("data", "truth", "mapped")] <- list(
      draw_sample(for_areas), ~ I(Girth > 11), ~ I(Height > 70)
    )
    pool$design <- for_areas
  }
  if (name == "point_frame") {
    pool <- list(
      x = sf::st_buffer(sf::st_sfc(sf::st_point(c(0, 0))), 1), size = 30, covariates = NULL,
      strata = NULL
    )
  }
  if (endsWith(name, "_sites")) {
    pool <- list(
      sites = sites, file = "form.csv", overwrite = TRUE, sheet = NULL, encoding = NULL, na = "-9",
      below_limit = 0.5
    )
    write_sites(sites, pool$file, overwrite = TRUE)
  }
  pool[intersect(names(formals(name)), names(pool))]
}

is_valid_result <- function(result) {
  if (inherits(result, "dbd")) {
    check_design(result)
    return(abs(sum(inclusion_prob(result)) - length(unique(draw_sample(result)$.unit))) < 1e-9)
  }
  if (is.data.frame(result)) {
    checked <- c(".weight", ".measure", "estimate", "se", "energy", "deviation")
    figures <- as.list(result)[names(result) %in% checked]
    # A domain with one site has no standard error.
    figures$se <- figures$se[(result[["n"]] %||% 2) > 1]
    return(nrow(result) > 0 && all(is.finite(unlist(figures))))
  }
  is.list(result) || !anyNA(result)
}

outcome <- function(fun, arguments) {
  tryCatch(
    {
      capture.output(result <- suppressMessages(suppressWarnings(do.call(fun, arguments, TRUE))))
      if (is_valid_result(result)) "valid" else "invalid result"
    },
    dbdtc_error = function(error) "refused",
    error = conditionMessage
  )
}

exports <- exported_functions()
if (!requireNamespace("survey", quietly = TRUE)) exports <- setdiff(exports, "as_svydesign")
if (!requireNamespace("sf", quietly = TRUE)) exports <- setdiff(exports, "point_frame")
rounds <- as.integer(Sys.getenv("DBDTC_FUZZ_ROUNDS", "1"))

for (name in exports) {
  test_that(paste0(name, "() survives random arguments"), {
    skip_on_cran()
    withr::local_dir(withr::local_tempdir())
    set.seed(match(name, exports))
    for (round in seq_len(4 * rounds)) {
      arguments <- valid_arguments(name, designs[[round %% 4 + 1]])
      expect_identical(outcome(name, arguments), "valid")
      for (argument in rep(names(arguments), 3)) {
        value <- sample(junk, 1)
        expect_match(
          outcome(name, replace(arguments, argument, value)), "^(valid|refused)$",
          info = paste(argument, "=", substr(deparse1(value[[1]]), 1, 60))
        )
      }
    }
  })
}

# Changes one field, at a random depth.
damage <- function(value) {
  if (is.list(value) && length(value) > 0 && runif(1) < 0.9) {
    index <- sample(length(value), 1)
    classes <- oldClass(value)
    value <- unclass(value)
    value[[index]] <- damage(value[[index]])
    return(`oldClass<-`(value, classes))
  }
  if (!is.atomic(value) || length(value) == 0 || runif(1) < 0.4) {
    return(sample(junk, 1)[[1]])
  }
  replacement <- sample(list(NA, 0L, -1L, 31L, .Machine$integer.max, 0.5, Inf, "a"), 1)[[1]]
  switch(sample(3, 1),
    value[-1],
    rev(value),
    suppressWarnings(replace(value, sample(length(value), 1), replacement))
  )
}

test_that("a damaged design gives a valid result or a clear error", {
  skip_on_cran()
  withr::local_pdf(NULL)
  set.seed(1)
  users <- Filter(function(name) "design" %in% names(formals(name)), exports)
  outcomes <- character()
  for (round in seq_len(100 * rounds)) {
    design <- designs[[round %% 4 + 1]]
    damaged <- design
    field <- sample(c(names(design), rep(c("parts", "auxiliary", "frame"), 2)), 1)
    damaged[field] <- list(damage(design[[field]]))
    for (name in sample(users, 2)) {
      arguments <- replace(valid_arguments(name, design), 1, list(damaged))
      outcomes <- c(outcomes, outcome(name, arguments))
    }
    outcomes <- c(outcomes, vapply(list(print, summary, plot), outcome, "", list(damaged)))
    outcomes <- c(outcomes, outcome(plot, list(damaged, 1:3, type = "distribution")))
  }
  expect_setequal(unique(outcomes), c("valid", "refused"))
})

# The sites of a stratified sample whose strata have these `sizes`, at the start of each stratum.
earlier_sites <- function(stratum, sizes, ...) {
  counts <- table(stratum)[names(sizes)]
  frame <- data.frame(stratum = factor(rep(names(sizes), sizes)))
  first <- (cumsum(sizes) - sizes)[stratum]
  list(
    design = earlier_design(frame, c(counts), strata = ~stratum),
    sites = data.frame(.unit = unname(first + ave(first, stratum, FUN = seq_along)), ...)
  )
}

of_kind <- function(table, statistic, column = "estimate") {
  table[[column]][table$statistic == statistic]
}

test_that("the example of Olofsson and others (2014) is reproduced", {
  # Their table 8, with a tenth of the pixels. The finite population correction is then up to 0.25%.
  counts <- rbind(c(66, 0, 5, 4), c(0, 55, 8, 12), c(1, 0, 153, 11), c(2, 1, 9, 313))
  mapped <- letters[rep(row(counts), counts)]
  sizes <- c(a = 20000, b = 15000, c = 320000, d = 645000)
  survey <- earlier_sites(mapped, sizes, seen = letters[rep(col(counts), counts)])
  found <- estimate_accuracy(survey$design, survey$sites, ~seen, ~stratum, measure = ~0.9)
  expect_equal(round(of_kind(found, "area")), c(21158, 11686, 285770, 581386))
  margins <- 1.96 * of_kind(found, "area", "se")
  expect_lt(max(abs(margins / c(6158, 3756, 15510, 16282) - 1)), 0.002)
  expect_equal(round(of_kind(found, "user"), 2), c(0.88, 0.73, 0.93, 0.96))
  expect_equal(round(of_kind(found, "producer"), 2), c(0.75, 0.85, 0.93, 0.96))
  expect_equal(round(1.96 * of_kind(found, "user", "se"), 2), c(0.07, 0.10, 0.04, 0.02))
  expect_equal(round(c(1, 1.96) * unlist(found[1, c("estimate", "se")]), 2), c(0.95, 0.02),
    ignore_attr = TRUE
  )
  expect_equal(as.matrix(found), counts / rowSums(counts) * sizes / 1e6, ignore_attr = TRUE)

  skip_if_not_installed("mapaccuracy")
  peer <- mapaccuracy::olofsson(survey$sites$seen, mapped, sizes)
  expect_lt(max(abs(of_kind(found, "producer", "se") / peer$SEpa - 1)), 0.003)
})

test_that("the example of Stehman (2014), whose strata are not the classes, is reproduced", {
  spelt <- function(text) strsplit(text, "")[[1]]
  stratum <- rep(LETTERS[1:4], each = 10)
  mapped <- spelt("AAAAAAABBBABBBBBBBBBBBCCCCCCBBDDDDDDDDDD")
  seen <- spelt("AAAAACBABCABBBBBAABBCCCCCDDBBADDDDDDDCCB")
  sizes <- c(A = 40000, B = 30000, C = 20000, D = 10000)
  survey <- earlier_sites(stratum, sizes, mapped = mapped, seen = seen)
  found <- estimate_accuracy(survey$design, survey$sites, ~seen, ~mapped, measure = ~1e-5)
  expect_equal(of_kind(found, "area")[c(1, 3)], c(0.35, 0.2))
  expect_equal(round(of_kind(found, "area", "se")[c(1, 3)], 3), c(0.082, 0.064))
  expect_equal(round(unlist(found[1, c("estimate", "se")]), 3), c(estimate = 0.63, se = 0.085))
  expect_equal(as.matrix(found)["B", "C"], 0.08)

  skip_if_not_installed("mapaccuracy")
  peer <- mapaccuracy::stehman2014(stratum, seen, mapped, sizes)
  kinds <- c("overall", "user", "producer", "area")
  ours <- function(column) unlist(lapply(kinds, of_kind, table = found, column = column))
  expect_equal(ours("estimate"), unname(unlist(peer[c("OA", "UA", "PA", "area")])))
  expect_equal(ours("se"), unname(unlist(peer[c("SEoa", "SEua", "SEpa", "SEa")])))
})

test_that("the figures are those of estimate_population() in any survey, and fit the matrix", {
  for (seed in law_seeds(5)) {
    survey <- random_survey(seed)
    form <- transform(survey$form, seen = ifelse(kind == "oak", "n", region))
    asked <- survey$asked[c("measure", "within")]
    found <- quietly(
      do.call(estimate_accuracy, c(list(survey$design, form, ~seen, ~region), asked))
    )
    other <- function(y, ...) ask(survey, y, form = form, assist = NULL, ...)
    own <- function(statistic) {
      figures_of(found[found$statistic == statistic, ], c("estimate", "se"))
    }
    by_map <- other(~ I(seen == region), by = ~region, statistics = "mean")
    expect_law(own("user"), figures_of(by_map, c("estimate", "se")), seed)
    areas <- other(~seen, by = NULL, statistics = "total")
    expect_law(figures_of(found[found$statistic == "area", ]), figures_of(areas), seed)
    errors <- as.matrix(found)
    expect_law(own("producer")[, 1], diag(errors) / colSums(errors), seed)
    expect_law(own("f1")[, 1], 2 * diag(errors) / (rowSums(errors) + colSums(errors)), seed)
    expect_law(own("overall")[, 1], sum(diag(errors)), seed)
    expect_true(all(found$lower >= 0 & (found$upper <= 1 + 1e-12 | found$statistic == "area")))
  }
})

test_that("F1 has the standard error of its ratio", {
  skip_if_not_installed("survey")
  sites <- seeded(data.frame(seen = runif(80) < 0.4, mapped = runif(80) < 0.5))
  survey <- earlier_sites(rep(c("a", "b"), 40), c(a = 200, b = 3000), sites)
  found <- estimate_accuracy(survey$design, survey$sites, ~seen, ~mapped)
  sites$size <- c(200, 3000)
  declared <- survey::svydesign(~1, strata = ~size, fpc = ~size, data = sites)
  peer <- survey::svyratio(~ I(2 * seen * mapped), ~ I(seen + mapped), declared)
  expect_equal(of_kind(found, "f1", "se")[2], survey::SE(peer)[[1]])
})

test_that("a class that the sample never met is reported, and unlike spellings are refused", {
  map <- data.frame(x = 1:400, cover = rep(c("wood", "open", "bog"), c(200, 199, 1)))
  design <- earlier_design(map, 40)
  sites <- data.frame(.unit = 1:40 * 9, seen = rep(c("wood", "open"), c(25, 15)))
  judged <- function(seen, ...) {
    estimate_accuracy(design, `[[<-`(sites, "seen", value = seen), ~seen, ~cover, ...)
  }
  expect_warned(judged(sites$seen), "No site is mapped as `bog`")
  found <- quietly(judged(sites$seen, details = TRUE))
  expect_identical(found$estimate[found$category %in% "bog"], c(NA, NA, NA, 0))
  expect_gt(found$upper[found$category %in% "bog"][4], 20)
  expect_identical(names(coef(found))[1:2], c("overall", "bog:user"))
  expect_match(describe_methods(design, sites, found), "Stehman, S. V.")
  withr::local_pdf(NULL)
  expect_identical(plot(found), found)

  expect_refusal(judged(toupper(sites$seen)), "differ only in letter case")
  expect_refusal(judged(rep(1:2, 20)), "is numeric, and `cover` in `mapped` is text")
  expect_refusal(judged(rep(c("1", "2"), 20)), "has none of them")
  expect_refusal(judged(replace(sites$seen, 2, "")), "missing for unit 18")
  expect_refusal(judged(1:40 / 7), "measurements")
})

test_that("the F1 score of a rare class is covered, though omissions hide in large strata", {
  set.seed(1)
  map <- data.frame(class = rep(c("loss", "forest", "open"), c(100, 2900, 2000)))
  truth <- replace(map$class, c(1:15, sample(101:5000, 25)), rep(c("forest", "loss"), c(15, 25)))
  f1 <- 2 * 85 / (100 + 110)
  n <- c(forest = 100, loss = 50, open = 100)
  design <- earlier_design(map, n, strata = ~class)
  is_covered <- replicate(40, {
    units <- unlist(Map(sample, split(1:5000, map$class), n))
    form <- data.frame(.unit = units, seen = truth[units])
    found <- quietly(estimate_accuracy(design, form, ~seen, ~class))
    row <- found[found$category %in% "loss" & found$statistic == "f1", ]
    row$lower <= f1 && f1 <= row$upper
  })
  # At a true rate of 95%, five misses or more come once in twenty times.
  expect_gte(sum(is_covered), 36)
})

test_that("a table in knitr::kable() is rounded as in print, unless the call says how", {
  skip_if_not_installed("knitr")
  design <- seeded(dbd(meuse, 20, meuse_vars, control = quick))
  found <- quietly(estimate_population(design, seeded(draw_sample(design)), ~ zinc + I(om > 7)))
  cells <- function(lines) strsplit(trimws(gsub("[|]", " ", lines)), " +")
  printed <- lapply(cells(capture.output(found)[-1]), `[`, -1)
  expect_identical(cells(knitr::kable(found)[-(1:2)]), printed)
  expect_identical(cells(knitr::kable(found, col.names = letters[1:7])[-(1:2)]), printed)
  expect_identical(cells(knitr::kable(found, col.names = letters[1:8])[-(1:2)]), printed)
  expect_identical(cells(knitr::kable(found, digits = 0))[[4]][3], format(round(found$estimate[2])))
  expect_match(knitr::kable(found, "pipe")[2], "^([|]:-+){2}([|]-+:){5}[|]$")
  expect_type(as.data.frame(found)$estimate, "double")
})

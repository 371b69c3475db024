test_that("matrices, tibbles and data.tables give the data frame's design", {
  skip_if_not_installed("tibble")
  skip_if_not_installed("data.table")
  build <- function(x) seeded(draw_sample(dbd(x, 6, control = quick)))
  for (x in list(as.matrix(trees), tibble::as_tibble(trees), data.table::as.data.table(trees))) {
    expect_identical(build(x), build(trees))
  }
  table <- data.table::as.data.table(trees)
  design <- dbd(table, 31)
  data.table::set(table, 1L, "Girth", -1)
  expect_identical(draw_sample(design)$Girth, trees$Girth)
})

test_that("a matrix keeps its type and labels, and unlabelled columns are numbered", {
  for (values in list(c(1.5, 2:9), 1:9, 1:9 > 4)) {
    x <- matrix(values, 3, dimnames = list(letters[1:3], c("", "h\u00f6jd", NA)))
    expected <- setNames(as.data.frame(unname(x)), c("V1", "h\u00f6jd", "V3"))
    expect_identical(draw_sample(dbd(x, 3))[1:3], expected)
  }
})

test_that("naming all columns gives the design that naming none does", {
  dated <- transform(trees, Height = .Date(Height))
  for (x in list(trees, setNames(trees, c("a b", "h\u00f6jd", "NA")), dated)) {
    for (scale in c(TRUE, FALSE)) {
      build <- function(vars) seeded(dbd(x, 6, vars, scale, control = unannealed))
      expect_identical(build(NULL), build(names(x)))
    }
  }
  expect_refusal(dbd(setNames(trees, c("a", "", "c")), 6), "a column without a name")
  expect_refusal(dbd(unname(trees), 6), "no variable")
})

test_that("vars takes formulas and names", {
  expect_equal(distances_of(trees), as.vector(dist(scale(trees))))
  expect_equal(distances_of(trees, scale = FALSE), as.vector(dist(trees)))
  expect_equal(distances_of(trees, ~ . - Height), distances_of(trees, c("Girth", "Volume")))
  power <- 2
  expect_equal(
    distances_of(trees, ~ log(Girth) + I(Height^power)),
    distances_of(cbind(log(trees$Girth), trees$Height^2))
  )
  expect_equal(distances_of(trees, ~ poly(Girth, 2)), distances_of(poly(trees$Girth, 2)))
  odd <- setNames(trees, c("tree girth", "h\u00f6jd", "a-b"))
  expect_equal(distances_of(odd, ~ . - `tree girth`), distances_of(odd, names(odd)[-1]))
  expect_named(draw_sample(dbd(odd, 3, ~`tree girth`, control = quick))[1:3], names(odd))
})

test_that("bad frames and selections are refused with their place", {
  expect_refusal(dbd(trees[0, ], 1), "`x` is empty")
  expect_refusal(dbd(trees[0], 1), "no variable")
  expect_refusal(dbd(list(1, 2), 1), "`x` must be a frame")
  expect_refusal(lpm_sample(c(1, NA, 3, NaN), 1), "2 missing values \\(rows 2 and 4\\)")
  expect_refusal(dbd(cbind(a = 1:3, b = c(1, -Inf, 2)), 1), "`b` has 1 infinite value \\(row 2\\)")
  height <- trees$Height
  for (vars in list(~height, ~ . - height, "height")) {
    expect_refusal(dbd(trees, 3, vars), "`vars` names the unknown column `height`")
  }
  expect_refusal(dbd(trees, 3, ~ log(size)), "unknown column `size`")
  expect_refusal(dbd(trees, 3, ~ Girth * Height), "interaction")
  expect_refusal(dbd(trees, 3, ~ mean(Girth)), "1 value for 31 rows")
  expect_refusal(dbd(trees, 3, Volume ~ Girth), "one-sided")
  expect_refusal(dbd(cbind(a = 1:3, a = 3:1), 1), "More than one column is called `a`")
  expect_refusal(dbd(data.frame(a = I(list(1, 2))), 1), "`a`.*cannot be a variable")
  expect_refusal(dbd(cbind(trees, .weight = 1), 3, ~Girth), "already has the column `.weight`")
})

test_that("a categorical variable weighs as much as a numeric one", {
  set.seed(1)
  numeric_weight <- mean(distances_of(rnorm(60))^2)
  for (levels in c(2, 5, 15)) {
    text <- sample(letters[seq_len(levels)], 60, TRUE, prob = seq_len(levels))
    distances <- distances_of(data.frame(text))
    expect_equal(mean(distances^2), numeric_weight)
    expect_equal(distances / max(distances), as.double(dist(match(text, letters)) > 0))
    expect_identical(distances_of(data.frame(f = factor(text, rev(letters)))), distances)
  }
  expect_equal(distances_of(data.frame(a = c("u", "v", "u")), scale = FALSE), c(1, 0, 1))
})

test_that("ranks, dates, integers and logicals count as numbers", {
  values <- c(3, 1, 2, 2, 3, 1)
  columns <- list(
    as.integer(values), ordered(c("a", "c", "z")[values], letters), as.Date("2020-01-01") + values,
    as.POSIXct("2020-01-01", "UTC") + values, as.difftime(values, units = "days")
  )
  for (column in columns) expect_equal(distances_of(data.frame(column)), distances_of(values))
  expect_equal(distances_of(values > 1), distances_of(data.frame(f = factor(values > 1))))
})

test_that("units, labelled and 64-bit columns work", {
  for (package in c("units", "haven", "bit64")) skip_if_not_installed(package)
  values <- c(3, 1, 2, 2, 9, 1)
  distances <- function(column) distances_of(new_table(list(v = column)))
  expect_equal(distances(units::set_units(values, "m")), distances(values))
  expect_equal(distances(bit64::as.integer64(values)), distances(values))
  expect_equal(distances(haven::labelled(values, label = "Age")), distances(values))
  codes <- c(a = 1, b = 2, c = 3, d = 9)
  expect_equal(distances(haven::labelled(values, codes)), distances(factor(values)))
  expect_message(distances(haven::labelled(values, codes[4])), "counts as numeric")
  expect_said(distances(haven::labelled_spss(values, codes, na_values = 9)), "missing values: 1")
})

test_that("text that is not categories is refused", {
  build <- function(text) dbd(data.frame(v = rep(text, 4)), 2, control = unannealed)
  numbers <- list(
    c("1,5", "2,25"), c("1 200", "950"), c("<0.2", "0.4", "1.1"), c("1\u00a0200", "3"),
    c("1.5", "2.5", "n.d."), c("12%", "15%"), c("1", "2")
  )
  for (text in numbers) expect_refusal(build(text), "`v` holds numbers as text")
  expect_refusal(build(factor(c("1,5", "2,25"))), "numbers as text")
  expect_refusal(build(c("2020-01-05", "2020-02-07")), "dates as text")
  expect_said(build(c("a", " ", "b")), "missing values: 4 in")
  expect_refusal(dbd(data.frame(id = paste0("P", 1:30), a = 1), 2), "`id` looks like an identifier")
  for (text in list(factor(1:3), c("<10", "10-20", ">20"), c("1a", "2b"))) {
    expect_s3_class(build(text), "dbd")
  }
})

quick <- dbd_control(effort = 0.005)
unannealed <- dbd_control(effort = 0)
meuse <- meuse_population()
meuse_vars <- c("x", "y", "elev", "om", "copper")

uniform <- function(size, dims) {
  matrix(runif(size * dims), size)
}

seeded <- function(code, seed = 1) {
  withr::with_seed(seed, code)
}

energy_of <- function(design) {
  summary(design)$energy
}

# The distances that the design balances on.
distances_of <- function(x, ...) {
  as.vector(dist(dbd(x, 1, ..., control = unannealed)$auxiliary$matrix))
}

expect_configuration <- function(samples, n, counts) {
  expect_true(is.integer(samples))
  expect_identical(nrow(samples), as.integer(n))
  expect_true(all(apply(samples, 2, anyDuplicated) == 0))
  expect_equal(tabulate(samples, length(counts)), counts)
}

expect_minimum <- function(design, size, n) {
  common <- max(which(size %% seq_len(n) == 0 & n %% seq_len(n) == 0))
  expect_configuration(as.matrix(design), n, rep(n / common, size))
}

# Each frequency must lie within the central 1 - 1e-6 of its binomial distribution.
expect_frequencies <- function(draws, prob) {
  counts <- tabulate(unlist(draws), length(prob))
  expect_true(all(counts >= qbinom(5e-7, length(draws), prob)))
  expect_true(all(counts <= qbinom(5e-7, length(draws), prob, lower.tail = FALSE)))
}

# Line breaks in a message depend on the console's width.
expect_refusal <- function(code, pattern) {
  error <- expect_error(code, class = "dbdtc_error")
  expect_match(gsub("\\s+", " ", conditionMessage(error)), pattern)
}

quietly <- function(code) {
  suppressMessages(suppressWarnings(code))
}

expect_said <- function(code, pattern) {
  expect_match(gsub("\\s+", " ", paste(capture_messages(code), collapse = " ")), pattern)
}

every_sample <- function(design) {
  lapply(seq_len(ncol(design$parts[[1]]$samples)), function(k) draw_sample(design, which = k))
}

expect_warned <- function(code, pattern) {
  warnings <- capture_warnings(suppressMessages(code))
  expect_match(gsub("\\s+", " ", paste(warnings, collapse = " ")), pattern)
}

limits_of <- function(table) {
  c(table$lower, table$upper)
}

# A take-all stratum, a small one and a large one.
zoned_frame <- function() {
  seeded({
    frame <- data.frame(
      east = runif(600), north = runif(600), one = 1, size = rlnorm(600, sdlog = 0.8),
      zone = rep(c("a", "b", "c"), c(3, 117, 480))
    )
    frame$size[c(1:3, 200)] <- c(30, 40, 50, 90)
    transform(frame, height = 20 * east + rnorm(600), kind = rep(c("p", "q"), 300))
  })
}

# R also lists the tables of S4 methods, under names that begin with a dot.
exported_functions <- function() {
  sort(grep("^[a-z]", getNamespaceExports("dbdtc"), value = TRUE))
}

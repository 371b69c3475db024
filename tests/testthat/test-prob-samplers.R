samplers <- list(pivotal = lpm_sample, cube = local_cube_sample)

for (name in names(samplers)) {
  sampler <- samplers[[name]]

  test_that(paste("the", name, "method keeps unequal probabilities and a fixed size"), {
    set.seed(1)
    prob <- c(0, 1, proportions(rexp(38) + 0.2) * 7)
    frames <- list(uniform(40, 3), as.matrix(expand.grid(1:8, 1:5)), cbind(rep(1:2, 20), 1, 2:3))
    for (x in frames) {
      draws <- replicate(1000, sampler(x, prob), FALSE)
      expect_true(all(lengths(draws) == 8))
      expect_frequencies(draws, prob)
      many <- spread_samples(x * 1, prob, if (name == "cube") x * 1, draws = 40000L)
      expect_frequencies(asplit(many, 2), prob)
    }
  })

  test_that(paste("the", name, "method takes any sum, and refuses bad probabilities"), {
    set.seed(2)
    draws <- replicate(1000, sampler(1:5, rep(0.26, 5)), FALSE)
    expect_setequal(lengths(draws), 1:2)
    expect_frequencies(draws, rep(0.26, 5))
    expect_identical(sampler(1:4, 4), 1:4)
    expect_identical(sampler(1:4, rep(0, 4)), integer())
    expect_length(sampler(matrix(1, 3000, 2), 77), 77)
    for (prob in list(0.5, 9, c(0.5, 0.5), c(1, 1, 2, 0), c(NA, 1, 1, 1), c(-1, 1, 1, 1), "2")) {
      expect_refusal(sampler(1:4, prob), "`prob`")
    }
  })
}

test_that("the pivotal method takes one unit from each separate cluster", {
  set.seed(3)
  cluster <- sample(rep(1:200, 10))
  x <- as.matrix(expand.grid(1:20, 1:10))[cluster, ] + uniform(2000, 2) / 10
  expect_setequal(cluster[lpm_sample(x, 200, scale = FALSE)], 1:200)
})

test_that("the pivotal method breaks ties at random", {
  # Inner units have two nearest neighbours, so mirrored samples are equally likely.
  draws <- seeded(spread_samples(cbind(1:5 + 0), rep(0.4, 5), draws = 40000L))
  shares <- proportions(table(paste(draws[1, ], draws[2, ])))
  expect_lt(max(abs(shares[c("1 3", "1 4")] - shares[c("3 5", "2 5")])), 0.01)
})

test_that("the cube method balances on what it is given", {
  set.seed(4)
  x <- uniform(300, 2)
  group <- rep(1:3, 100)
  units <- local_cube_sample(x, 30, balance = data.frame(group = factor(group)))
  expect_equal(tabulate(group[units]), rep(10, 3))

  prob <- proportions(runif(300) + 0.5) * 60
  y <- rnorm(300, 50)
  error <- function(draw) sd(replicate(100, sum((y / prob)[draw()])))
  unbalanced <- error(function() lpm_sample(x, prob))
  expect_lt(error(function() local_cube_sample(x, prob, y)), unbalanced / 3)
  expect_refusal(local_cube_sample(x, 30, balance = 1:7), "`balance`")
})

test_that("Algorithm 1 gives a valid and better start", {
  set.seed(5)
  start <- function(init) dbd(meuse, 20, meuse_vars, control = dbd_control(effort = 0, init = init))
  expect_minimum(start("lpm"), 162, 20)
  expect_lt(energy_of(start("lpm")), energy_of(start("cyclic")) / 2)
  systematic <- function(prob) which(diff(floor(c(0, cumsum(prob)) + runif(1))) > 0)
  expect_minimum(start(systematic), 162, 20)
  expect_identical(seeded(start(systematic)), seeded(start(systematic)))
})

test_that("a user's sampler is checked", {
  start <- function(init) dbd(1:9, 3, control = dbd_control(init = init))
  expect_refusal(start(function(prob) 1:2), "2 values for a sample of 3")
  expect_refusal(start(function(prob) c(1, 1, 2)), "unit 1 more than once")
  expect_refusal(start(function(prob) c(1, 2, 10)), "not unit numbers: 10")
  expect_refusal(start(function(prob) 1:3), "probability 0")
  expect_refusal(start(function(prob) prob > 0), "logical")
  lazy <- dbd_control(init = function(prob) which(prob > 0)[1:2])
  expect_refusal(dbd(1:3, 2, control = lazy), "without unit 3 with probability 1")
})

builds <- function(threads) {
  set.seed(1)
  # Much less work would stay on one thread.
  control <- dbd_control(effort = 0.01, threads = threads)
  single <- dbd_control(algorithm = "single", iterations = 5000, threads = threads)
  list(
    dbd(uniform(600, 5), 50, control = control),
    dbd(meuse, 20, meuse_vars, control = control),
    dbd(uniform(5200, 2), 1040, control = dbd_control(effort = 0.002, threads = threads)),
    dbd(iris, 21, prob = ~Sepal.Length, strata = ~Species, support = 30, control = control),
    dbd(meuse, 20, meuse_vars, control = single),
    dbd_circular(meuse, 20, meuse_vars, control = control),
    dbd(uniform(30000, 2), 30, support = 100, control = control),
    dbd(uniform(499, 3), 20, control = control),
    dbd(data.frame(a = runif(600), b = factor(sample(40, 600, TRUE))), 50, control = control),
    dbd(iris, c(setosa = 3, versicolor = 20, virginica = 10),
      strata = ~Species, joint = TRUE, control = control
    ),
    if (requireNamespace("sf", quietly = TRUE)) {
      places <- sf::st_as_sf(meuse, coords = c("x", "y"))
      quietly(dbd(places, 27, ~ elev + om, strata = ~lime, min_distance = 150, control = control))
    }
  )
}

test_that("a seed gives one design on any number of threads and every vector path", {
  skip_on_cran()
  reference <- builds(1)
  for (kernel in cpp_kernels()) {
    withr::local_options(dbdtc.kernel = kernel)
    for (threads in c(1, 2, 4)) expect_identical(builds(threads), reference)
  }
})

test_that("a forked child builds the same design after the parent has used threads", {
  skip_on_os("windows")
  skip_on_cran()
  reference <- builds(2)
  expect_identical(parallel::mclapply(c(2, 2), builds, mc.cores = 2), list(reference, reference))
})

test_that("different seeds give different designs", {
  build <- function(seed) as.matrix(seeded(dbd(trees, 6, control = quick), seed))
  expect_false(identical(build(1), build(2)))
})

test_that("the thread count comes from the argument, the option or the environment", {
  withr::local_options(dbdtc.threads = NULL)
  withr::local_envvar(RCPP_PARALLEL_NUM_THREADS = NA)
  expect_identical(runtime()$threads, 2L)
  withr::local_envvar(RCPP_PARALLEL_NUM_THREADS = "3")
  expect_identical(runtime()$threads, 3L)
  withr::local_options(dbdtc.threads = 5)
  expect_identical(runtime()$threads, 5L)
  expect_identical(runtime(7L)$threads, 7L)
  withr::local_options(dbdtc.threads = "many")
  expect_refusal(dbd(trees, 3), "dbdtc.threads")
})

test_that("a saved design draws the same sample in a new process", {
  skip_if_not_installed("callr")
  design <- dbd(meuse, 20, meuse_vars, control = quick)
  path <- withr::local_tempfile()
  saveRDS(design, path)
  elsewhere <- callr::r(function(path) {
    set.seed(9)
    dbdtc::draw_sample(readRDS(path))
  }, list(path))
  expect_identical(elsewhere, seeded(draw_sample(design), 9))
})

test_that("an interrupt ends an endless run and leaves R usable", {
  skip_if_not_installed("callr")
  skip_on_cran()
  session <- callr::r_session$new()
  withr::defer(session$close())
  # A process that was started with SIGINT ignored, as a background job is, passes that on.
  # Sys.sleep() would not tell, since it listens for the signal in any case.
  session$call(function() {
    end <- Sys.time() + 5
    tryCatch(while (Sys.time() < end) next, interrupt = function(condition) "interrupted")
  })
  Sys.sleep(1)
  session$interrupt()
  session$poll_process(60000)
  skip_if_not(identical(session$read()$result, "interrupted"), "This R ignores interrupts")
  for (algorithm in c("sweep", "single")) {
    started <- withr::local_tempfile()
    session$call(function(algorithm, started) {
      control <- dbdtc::dbd_control(effort = 1e6, algorithm = algorithm)
      tryCatch(interrupt = function(condition) "interrupted", {
        file.create(started)
        dbdtc::dbd(datasets::quakes, 50, control = control)
      })
    }, list(algorithm, started))
    while (!file.exists(started) && session$poll_process(50) == "timeout") next
    Sys.sleep(0.5)
    session$interrupt()
    expect_identical(session$poll_process(60000), "ready")
    expect_identical(session$read()$result, "interrupted")
  }
  expect_identical(session$run(function() dim(as.matrix(dbdtc::dbd(1:12, 3)))), 3:4)
})

test_that("a progress bar appears only when asked for, and changes nothing", {
  withr::local_options(cli.progress_show_after = 0, cli.progress_clear = FALSE)
  build <- function(progress) {
    seeded(dbd(quakes, 50, control = dbd_control(effort = 0.2, progress = progress)))
  }
  messages <- capture_messages(shown <- build(TRUE))
  expect_match(messages, "Annealing", all = FALSE)
  expect_identical(expect_silent(build(FALSE)), shown)
})

test_that("a time limit is an error that can be caught", {
  skip_if_not_installed("callr")
  skip_on_cran()
  expect_identical(callr::r(timeout = 120, function() {
    # Loading a package may swallow the limit's one error, so that is done before.
    dbdtc::dbd(datasets::quakes, 50, control = dbdtc::dbd_control(effort = 0.01))
    tryCatch(error = function(cause) "caught", {
      setTimeLimit(elapsed = 0.5, transient = TRUE)
      dbdtc::dbd(datasets::quakes, 50, control = dbdtc::dbd_control(effort = 1e6))
    })
  }), "caught")
})

test_that("a forked child that loads the package first uses one thread", {
  skip_if_not_installed("callr")
  skip_on_os("windows")
  skip_on_cran()
  expect_identical(callr::r(function() {
    parallel::mclapply(1:2, function(index) dbdtc:::cpp_usable_threads(2L), mc.cores = 2)
  }), list(1L, 1L))
  if (length(parallel::mcaffinity()) > 1) expect_identical(cpp_usable_threads(2L), 2L)
})

test_that("one processor and an unknown back end print nothing from another thread", {
  skip_if_not_installed("callr")
  skip_on_os(c("windows", "mac", "solaris"))
  skip_on_cran()
  printed <- withr::local_tempfile()
  warned <- callr::r(stderr = printed, env = c(RCPP_PARALLEL_BACKEND = "omp"), function() {
    build <- function() dbdtc::dbd(datasets::quakes, 50, control = dbdtc::dbd_control(effort = 0.1))
    warned <- tryCatch(build(), warning = conditionMessage)
    parallel::mcaffinity(parallel::mcaffinity()[1])
    build()
    warned
  })
  expect_match(warned, "RCPP_PARALLEL_BACKEND is \"omp\"")
  expect_identical(readLines(printed), character())
})

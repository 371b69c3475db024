# Never regenerate a fixture: each stands for the designs that users have saved in its format.
saved <- readRDS(test_path("fixtures", "format-1.rds"))

for (kind in names(saved)) {
  test_that(paste("a", kind, "design of format 1 opens whole and draws as it did"), {
    if (kind %in% c("sf", "raster")) skip_if_not_installed("sf")
    design <- saved[[kind]]$design
    expect_identical(design$format_version, 1L)
    sites <- seeded(draw_sample(design, reserves = 1), 2026)
    expect_identical(sites$.unit, saved[[kind]]$units)
    expect_identical(inclusion_prob(design), saved[[kind]]$prob)
    sites <- sites[is.na(sites$.replaces), ]
    expect_equal(estimate_total(design, sites, ~zinc), saved[[kind]]$estimate)
    expect_output(print(summary(design)), "Distributionally balanced design")
    expect_lte(energy_of(refine_design(design, quick)), energy_of(design) + 1e-12)
    withr::local_pdf(NULL)
    expect_silent(plot(design, sites, type = "distribution"))
  })
}

test_that("panels from a design of format 1 are drawn as they were", {
  drawn <- seeded(draw_sample(saved$compressed$design, panels = 3), 2026)
  expect_identical(drawn$.unit, saved$compressed$panels)
})

test_that("other objects, newer formats and damaged designs are refused", {
  design <- saved$minimum$design
  expect_refusal(draw_sample(meuse), "`design` must be a design")
  expect_refusal(draw_sample(`$<-`(design, "format_version", 9L)), "format version 9.*Update")
  expect_refusal(inclusion_prob(`$<-`(design, "prob", design$prob / 2)), "damaged")
  first <- design$parts[[1]]$samples[, 1]
  for (unit in c(first[2], setdiff(1:162, first)[1], 163L, NA)) {
    design$parts[[1]]$samples[1, 1] <- unit
    expect_refusal(draw_sample(design), "damaged")
  }
})

test_that("an upgraded design has the current format and the same content", {
  for (old in lapply(saved, `[[`, "design")) {
    upgraded <- check_design(old)
    expect_identical(check_design(upgraded), upgraded)
    expect_identical(upgraded$format_version, format_version)
    kept <- setdiff(names(old), "format_version")
    expect_identical(upgraded[kept], unclass(old)[kept])
  }
})

for (format in 2:6) {
  later <- readRDS(test_path("fixtures", paste0("format-", format, ".rds")))
  for (kind in names(later)) {
    test_that(paste("a", kind, "design of format", format, "opens whole and draws as it did"), {
      if (kind == "spaced") skip_if_not_installed("sf")
      design <- later[[kind]]$design
      expect_identical(design$format_version, format)
      kept <- setdiff(names(design), "format_version")
      expect_identical(check_design(design)[kept], unclass(design)[kept])
      sites <- seeded(draw_sample(design, reserves = 1), 2026)
      expect_identical(sites$.unit, later[[kind]]$units)
      expect_identical(sites$.panel, later[[kind]][["panels"]])
      expect_identical(inclusion_prob(design), later[[kind]]$prob)
      expect_equal(
        estimate_total(design, sites[is.na(sites$.replaces), ], ~zinc), later[[kind]]$estimate
      )
      expect_output(print(summary(design)), "Distributionally balanced design")
      if (is_update(design)) {
        expect_identical(sites$.kept, later[[kind]]$kept)
      } else {
        expect_lte(energy_of(refine_design(design, quick)), energy_of(design) + 1e-12)
      }
    })
  }
}

test_that("every saved design can be updated, and keeps its sites when it grows", {
  skip_if_not_installed("sf")
  set.seed(1)
  for (format in 1:6) {
    for (one in readRDS(test_path("fixtures", paste0("format-", format, ".rds")))) {
      first <- drawn_from(one$design)
      n <- 2 * length(unique(first$sites$.unit))
      later <- quietly(update_design(first$design, first$sites, n = n, control = hasty))
      expect_gte(mean(first$sites$.unit %in% draw_sample(later)$.unit), 0.75)
    }
  }
})

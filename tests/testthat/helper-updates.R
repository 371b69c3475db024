hasty <- dbd_control(effort = 0.001, threads = 1)

# A register at two times. Units 1 to 4 die and 25 to 28 are born. Sizes and some regions change.
register <- local({
  all <- withr::with_seed(5, data.frame(
    id = 1:28, a = runif(28), b = runif(28), size = runif(28, 1, 5), region = rep(c("p", "q"), 14)
  ))
  later <- transform(all, size = 6 - size, region = ifelse(id %% 7 == 0, "p", region))
  list(old = all[1:24, ], new = later[28:5, ])
})

# `...` are for the update of the sample that is drawn from `design`.
follow <- function(design, ..., control = hasty) {
  quietly(update_design(design, draw_sample(design), ..., control = control))
}

drawn_from <- function(design) {
  list(design = design, sites = draw_sample(design))
}

# The counties as frames at two times, with a tenth of the units replaced.
county_frames <- function(size = 660) {
  all <- read.csv(system.file("extdata", "counties.csv.gz", package = "dbdtc"))
  all <- all[seeded(sample(nrow(all), size)), ]
  all$id <- sprintf("c%04d", seq_len(size))
  all$region <- ifelse(all$east > 500, "east", "west")
  list(old = head(all, size / 1.1), new = tail(all, size / 1.1))
}

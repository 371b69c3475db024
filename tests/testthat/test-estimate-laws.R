# Laws that hold exactly for all data, on random designs and forms. The methods vignette lists them.

test_that("a census gives the truth, with no error", {
  for (seed in law_seeds(3)) {
    survey <- random_survey(seed, is_census = TRUE, has_rows = FALSE, has_losses = FALSE)
    form <- with_years(survey$form, is_fixed = TRUE)
    known <- form[form$.status == "measured", ]
    measure <- if (is.null(survey$asked$measure)) 1 + 0 * known$y else known$area
    totals <- tapply(known$y * measure, known$year, sum)
    means <- totals / tapply(measure, known$year, sum)
    found <- ask(survey, ~y, form = form, by = NULL, statistics = c("mean", "total"))
    truth <- c(means, diff(means), totals, diff(totals))
    expect_law(figures_of(found), cbind(truth, 0, truth, truth), seed)
    expect_true(all(is.na(found$flag)))
  }
})

test_that("no other interval lacks width, unless its row is flagged or the frame fixes it", {
  statistics <- c("mean", "total", "ratio", "per_unit")
  for (seed in law_seeds(4)) {
    survey <- random_survey(seed)
    form <- transform(survey$form, same = 7, none = 0, copy = size, twice = 2 * x, all = TRUE)
    y <- ~ same + none + copy + twice + all
    tables <- list(
      ask(survey, y, form = form, statistics = c(statistics, "median"), per = ~x),
      ask(survey, y, form = with_years(form, is_fixed = TRUE), statistics = statistics, per = ~x)
    )
    for (found in tables) {
      is_flat <- found$upper - found$lower <= 1e-13 * abs(found$estimate)
      expect_true(any(is_flat, na.rm = TRUE))
      expect_false(anyNA(found$flag[is_flat %in% c(TRUE, NA)]), info = paste("seed", seed))
    }
  }
})

test_that("a linear function of a variable has that function of its estimates", {
  # In seed 235 as much weight lies below a median as above it. In 227 only a lost site varies.
  for (seed in c(law_seeds(5), 227, 235)) {
    survey <- random_survey(seed)
    shift <- pick(-40, 3)
    factor <- pick(-2.5, 0.01, 1000)
    y <- ~ y + I(shift + factor * y)
    found <- ask(survey, y, statistics = c("mean", "median"))
    is_plain <- found$variable == "y"
    expect_law(found$estimate[!is_plain], shift + factor * found$estimate[is_plain], seed)
    expect_law(found$se[!is_plain], abs(factor) * found$se[is_plain], seed)

    # The first year has only 0 and 1, which must not make that year's variable a share.
    form <- with_years(survey$form, 1:3)
    form$y[form$year == 1] <- form$y[form$year == 1] > 8
    found <- ask(survey, y, form = form, method = pick("plain", "composite"))
    is_plain <- found$variable == "y"
    moved <- shift * (found$quantity == "level") + factor * found$estimate
    expect_law(found$estimate[!is_plain], moved[is_plain], seed)
    # The lower limit of an amount may be cut at what was seen, so its upper margin is compared.
    is_turned <- !is_plain & factor < 0
    widths <- cbind(found$se, abs(ifelse(is_turned, found$lower, found$upper) - found$estimate))
    expect_law(widths[!is_plain, ], abs(factor) * widths[is_plain, ], seed)
  }
})

test_that("totals over domains add up to the whole, and shares to 1", {
  for (seed in c(law_seeds(6), 96, 213)) {
    survey <- random_survey(seed)
    for (form in list(survey$form, with_years(survey$form))) {
      method <- if (!is.null(form$year)) list(method = pick("plain", "composite"))
      total <- function(by) {
        do.call(ask, c(list(survey, ~y, form = form, by = by, statistics = "total"), method))
      }
      parts <- total(pick(~kind, ~ wet + region, ~zone))
      # A stratum without respondents borrows differently by domain, and says so.
      if (any(grepl("stratum", parts$flag))) next
      whole <- total(NULL)
      # A domain whose sites were all lost has no total, and the others have its weight.
      is_lost <- is.na(parts$estimate)
      expect_true(all(grepl("domain without respondents", parts$flag[is_lost])))
      is_whole <- !any(is_lost) | (whole$quantity %||% "level") == "level"
      sums <- rowSums(matrix(parts$estimate, nrow(whole)), na.rm = TRUE)
      expect_law(sums[is_whole], whole$estimate[is_whole], seed)
    }
    shares <- ask(survey, ~kind, statistics = "mean", assist = NULL)
    expect_law(colSums(matrix(shares$estimate, 3)), rep(1, nrow(shares) / 3), seed)
  }
})

test_that("on the same sites a change is the estimate of the difference, with its warnings", {
  columns <- c("estimate", "se", "lower", "upper", "n", "df")
  # The last seed has a gap in the stratum of a certainty unit that did not respond.
  for (seed in c(law_seeds(7), 157)) {
    survey <- random_survey(seed, has_rows = FALSE)
    if (runif(1) < 0.3) survey$form$y[sample(nrow(survey$form), 3)] <- NA
    form <- with_years(survey$form, is_fixed = TRUE)
    form$y[form$year == 2][1] <- form$y[1] + pick(1, 500)
    differences <- transform(survey$form, y = form$y[form$year == 2] - form$y[form$year == 1])
    both <- function(form, ...) {
      ask(survey, ~y,
        form = form, statistics = c("mean", "total", "ratio", "per_unit"), per = ~x,
        missing = "nonresponse", ...
      )
    }
    all <- both(form, method = pick("plain", "composite"))
    found <- all[all$quantity == "change", ]
    expected <- both(differences)
    # No two estimates can differ by more, or by less, than their own errors allow.
    levels <- matrix(all$se[all$quantity == "level"], 2)
    if (any(expected$se < abs(diff(levels)) | expected$se > colSums(levels), na.rm = TRUE)) next
    expect_law(figures_of(found, columns), figures_of(expected, columns), seed)
    expect_law(found$flag, expected$flag, seed)
  }
})

test_that("a plain level is the estimate from that time's rows", {
  columns <- c("estimate", "se", "lower", "upper", "n", "df", "deff", "interval", "flag")
  # In seed 61 a share varies within the sites of a domain, and not between them. In 155 a mean is
  # far less precise than its total.
  for (seed in c(law_seeds(4), 61, 155)) {
    survey <- random_survey(seed)
    form <- with_years(survey$form)
    both <- function(form, ...) {
      ask(survey, ~ y + kind, form = form, statistics = c("mean", "total", "ratio"), per = ~x, ...)
    }
    found <- both(form, method = "plain")
    found <- found[found$quantity == "level" & found$to == 2 & found$n > 0, columns]
    expect_law(found, both(form[form$year == 2, names(form) != "year"])[columns], seed)
  }
})

test_that("two ways to ask for one number agree", {
  for (seed in law_seeds(4)) {
    survey <- random_survey(seed)
    by_domain <- ask(survey, ~ I(y > 8), by = ~wet, statistics = "mean")
    as_ratio <- ask(survey, ~ I(y > 8 & wet), by = NULL, statistics = "ratio", per = ~wet)
    # Only `by` tells where a domain's edge lies, which guides the fit in a small stratum.
    columns <- c("estimate", if (is.null(survey$design$strata)) c("se", "lower", "upper"))
    expect_law(figures_of(as_ratio, columns), figures_of(by_domain[by_domain$wet, ], columns), seed)

    form <- transform(survey$form, logged = log(x), copy = area)
    of_column <- figures_of(ask(survey, ~logged, form = form))
    expect_law(of_column, figures_of(ask(survey, ~ log(x))), seed)
    copied <- survey$rebuild(list(x = transform(survey$frame, copy = area)))
    expect_law(
      figures_of(ask(survey, ~y, form = form, design = copied, measure = ~copy)),
      figures_of(ask(survey, ~y, measure = ~area)), seed
    )

    form <- with_years(survey$form, c(2001, 2005, 2013))
    expected <- figures_of(ask(survey, ~y, form = form))
    days <- (form$year - 2001) * 365.25
    times <- list(
      as.Date("2001-03-01") + days, as.difftime(days, units = "days"),
      format(as.Date("2001-03-01") + days)
    )
    form$year <- times[[seed %% 3 + 1]]
    expect_law(figures_of(ask(survey, ~y, form = form)), expected, seed)
  }
})

test_that("a gap moves no weight into another domain, variable or time", {
  for (seed in law_seeds(6)) {
    survey <- random_survey(seed)
    survey$asked$assist <- NULL
    survey$asked$measure <- NULL
    whole <- transform(with_years(survey$form), one = 1)
    candidates <- which(whole$kind %in% "oak" & whole$year == 2)
    gaps <- whole
    gaps[candidates[1:2], c("y", "one")] <- NA
    totals <- function(form) {
      ask(survey, ~ y + x + one,
        form = form, by = ~kind, statistics = "total", missing = "nonresponse", method = "plain"
      )
    }
    found <- totals(gaps)
    expected <- totals(whole)
    is_apart <- found$kind != "oak" | found$variable == "x" | found$to == 1
    expect_law(found$estimate[is_apart], expected$estimate[is_apart], seed)
    # The domain keeps its weight, where all rows are of one size.
    if (is.null(survey$asked$within) && all(design_sizes(survey$design, 1:200) == 1)) {
      is_count <- found$variable == "one"
      expect_law(found$estimate[is_count], expected$estimate[is_count], seed)
    }
  }
})

test_that("the order of rows, the names of categories and the map's units change nothing", {
  for (seed in law_seeds(4)) {
    survey <- random_survey(seed)
    survey$asked$by <- ~kind
    form <- if (seed %% 2 == 0) survey$form else with_years(survey$form)
    expected <- ask(survey, ~ y + wet, form = form, statistics = c("mean", "total"))
    other <- form[sample(nrow(form)), ]
    other$kind <- unname(c(ash = "z", elm = "m", oak = "a")[other$kind])
    in_metres <- survey$design
    in_metres$frame$data[c("east", "north")] <- 1000 * survey$frame[c("east", "north")]
    found <- ask(
      survey, ~ y + wet,
      form = other, design = in_metres, statistics = c("mean", "total")
    )
    found <- found[order(-xtfrm(found$kind)), ]
    expect_law(figures_of(found), figures_of(expected), seed)
  }
})

test_that("the weights give the estimated totals, and what one function returns the next accepts", {
  for (seed in law_seeds(8)) {
    survey <- random_survey(seed)
    form <- survey$form[sample(nrow(survey$form)), ]
    asked <- survey$asked[c("measure", "within", "assist")]
    weights <- quietly(do.call(site_weights, c(list(survey$design, form), asked)))
    columns <- c(".unit", ".status")
    expect_identical(weights[columns], data.frame(form[columns], row.names = NULL))
    expect_true(all(weights$.weight[form$.status != "measured"] == 0))
    measure <- if (is.null(asked$measure)) 1 else form$area
    estimates <- quietly(do.call(estimate_population, c(list(survey$design, form, ~y), asked)))
    total <- sum(weights$.weight * measure * form$y, na.rm = TRUE)
    expect_law(total, coef(estimates)[["y:total"]], seed)
    expect_match(describe_methods(survey$design, form, estimates), "Of [0-9]+ sites")
  }
})

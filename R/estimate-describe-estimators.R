# The sentences of describe_methods() on the estimators.

# `method` is from method_record(). Only the table's own rows are described.
estimator_sentences <- function(estimates, method, designs) {
  takes_all <- vapply(designs, function(one) all(one$prob %in% 0:1), TRUE)
  is_exact <- all(estimates$se %in% 0, takes_all)
  if (inherits(estimates, "dbd_small_areas")) {
    return(small_area_sentences(estimates, method, designs))
  }
  c(
    weight_sentences(method), nonresponse_sentences(method, designs), calibration_sentence(method),
    statistic_sentences(estimates, method$asked),
    if (!is.null(method$times)) change_sentences(estimates, method),
    if (is_exact) {
      "There is no sampling error."
    } else {
      c(variance_sentences(method$request$variance, designs), interval_sentence(estimates, method))
    }
  )
}

nonresponse_sentences <- function(method, designs) {
  if (".status" %in% method$columns) {
    return("The extent of each status was estimated with those weights, from all the sites.")
  }
  total <- function(name) sum(vapply(method$counts, `[`, 1L, name), na.rm = TRUE)
  has_variables <- any(vapply(designs, `[[`, "", "method") != "earlier")
  is_sized <- method$has_measure || !all(vapply(designs, function(design) {
    is_constant(design_sizes(design, which(design$prob > 0)))
  }, TRUE))
  c(
    if (total("unknown") > 0) {
      "The weight of a site of unknown scope went to the nearest sites whose scope was known, in
       scope or not."
    },
    if (total("substituted") > 0) {
      paste0("A reserve took its site's weight", if (is_sized) ", scaled by their sizes", ".")
    },
    if (all(total("nonresponse") > 0, !has_variables, !is_sized)) {
      "The weight of a site that did not respond and was not replaced was shared by the respondents
       of its stratum."
    } else if (total("nonresponse") > 0) {
      paste0(
        "The weight of a site that did not respond and was not replaced went to the three
         respondents of its stratum that were nearest in the auxiliary variables",
        if (is_sized) " and in size", ", and to any that were tied with them. Where there were
         enough respondents, the weights were then calibrated towards the auxiliary totals of the
         drawn sample."
      )
    },
    unrepresented_sentences(method$rows$note),
    if (total("out_of_scope") > 0) "Sites out of scope add nothing to a total, and are in no mean.",
    if (method$has_gaps) gap_sentence(method$request$missing)
  )
}

unrepresented_sentences <- function(notes) {
  is_noted <- function(flag) any(grepl(flag, notes, fixed = TRUE))
  c(
    if (is_noted("stratum without respondents")) {
      "At least one stratum had no respondent, so similar sites of other strata took its weight. The
       intervals do not allow for their being different."
    },
    if (is_noted("stratum only predicted")) {
      "At least one stratum had no respondent at some time, and was taken to have changed as the
       others did."
    },
    if (is_noted("domain without respondents")) {
      "At least one domain had no respondent, and its weight went to other domains."
    },
    if (is_noted("stratum left out") || is_noted("stratum missed")) {
      "At least one stratum had no measured site, and the estimates leave it out."
    }
  )
}

gap_sentence <- function(missing) {
  switch(missing,
    nonresponse = "A missing value in one variable counted as nonresponse for that variable, within
      its domain.",
    inapplicable = "A missing value counted as not applicable: as 0 in a total, and not at all in a
      mean."
  )
}

weight_sentences <- function(method) {
  c(
    "The design weights were the inverse inclusion probabilities (Horvitz and Thompson 1952).",
    if (method$is_pooled) "They were adjusted to the panels that were visited.",
    if (method$has_panel_domains) "A domain that was made of whole panels had their weights.",
    measure_sentences(method)
  )
}

measure_sentences <- function(method) {
  asked <- method$asked
  c(
    if (!is.null(asked$within)) paste0("A row's weight within its unit was ", asked$within, "."),
    if (!is.null(asked$measure)) {
      paste0("The values were weighted by the measure ", asked$measure, ".")
    } else if (method$has_measure) {
      "The values were weighted by the area or length of the units."
    }
  )
}

calibration_sentence <- function(method) {
  assist <- method$asked$assist
  if (length(unlist(method$margins)) > 0) {
    margins <- vapply(method$margins, enumerate, "", Inf)
    if (length(unique(margins)) > 1) margins <- paste(margins, "at time", method$times)
    paste0(
      "The weights were raked (Deville and S\u00e4rndal 1992) to known totals of ",
      paste(unique(margins), collapse = "; of "),
      if (isTRUE(method$keeps_sum)) ", with their sum held fixed",
      if (!is.null(assist)) paste(", and to the frame's totals of", assist),
      ". The standard errors rest on the residuals of that calibration."
    )
  } else if (!is.null(assist)) {
    paste0(
      "A generalised regression estimator (S\u00e4rndal, Swensson and Wretman 1992) calibrated the
       weights to the frame's totals of ", assist, "."
    )
  }
}

statistic_sentences <- function(estimates, asked) {
  statistics <- estimates$statistic
  c(
    if ("total" %in% statistics) "Totals are weighted sums.",
    if ("mean" %in% statistics) "Means and shares are weighted means (the H\u00e1jek estimator).",
    if ("ratio" %in% statistics) paste0("Ratios are totals over the total of ", asked$per, "."),
    if ("per_unit" %in% statistics) "Amounts per unit are totals over the units in scope.",
    if (any(is_percentile(statistics))) "Percentiles are those of the weighted distribution.",
    if (!is.null(asked$truth)) {
      paste0(
        "The map's classes (", asked$mapped, ") were compared with the true ones (", asked$truth,
        "). Accuracies are ratios of weighted sums, and areas are weighted sums (Stehman 2014)."
      )
    },
    if (!is.null(asked$by) && asked$by != "1") paste0("The domains were defined by ", asked$by, ".")
  )
}

small_area_sentences <- function(estimates, method, designs) {
  asked <- method$asked
  predictors <- c(
    if (designs[[1]]$method != "earlier") "the auxiliary variables", asked$assist,
    if (!is.null(designs[[1]]$strata)) "the strata",
    if (!is_constant(designs[[1]]$prob)) "the inclusion probabilities"
  )
  from <- if (length(predictors) > 0) paste(" from", enumerate(predictors, Inf))
  level <- paste0("The ", 100 * attr(estimates, "level"), "% intervals")
  c(
    paste0(
      "The small areas were defined by ", asked$by, ". Measured units counted as known, and all
       others, including those that did not respond, were predicted", from, "."
    ),
    measure_sentences(method),
    if (method$request$method == "model") {
      c(
        "The model had a linear trend, an effect for each area (Battese, Harter and Fuller 1988), a
         linear variogram and a spread that could vary with the level. It is described in the
         methods vignette of dbdtc.",
        paste(level, "rest on that model. They hold on average over the areas, and not for each.")
      )
    } else {
      c(
        "The predictions were those of a weighted linear regression, corrected in each area by the
         mean residual of its own sites (S\u00e4rndal, Swensson and Wretman 1992).",
        paste(level, "rest on the design, and use Student's t. An area needs two sites for one.")
      )
    },
    if (method$has_gaps) gap_sentence(method$request$missing),
    "The areas' totals were not forced to add up to an estimate for the whole population."
  )
}

is_percentile <- function(statistics) {
  grepl("^(median|p[0-9])", statistics)
}

change_sentences <- function(estimates, method) {
  c(
    if (any(method$rows$is_fitted)) {
      "The levels are composite estimates, which combine the panels of all times by generalised
       least squares (Patterson 1950)."
    } else {
      "Each level was estimated from the sites of its own time."
    },
    if (any(method$rows$is_predicted)) {
      "Where a site missed a visit but had another, its value was predicted from that by regression,
       in place of the adjustment of the weights."
    },
    if ("change" %in% estimates$quantity) {
      paste0(
        "A change is the difference between two levels",
        if (method$request$relative) ", as a share of the earlier one", "."
      )
    },
    if ("trend" %in% estimates$quantity) {
      paste0(
        "The trend is the least-squares slope through the levels",
        if (method$request$relative) ", as a share of their mean", "."
      )
    }
  )
}

variance_sentences <- function(variances, designs) {
  is_earlier <- vapply(designs, `[[`, "", "method") == "earlier"
  sources <- c(
    adaptive = "from the adaptive estimator of dbdtc, which is described in its methods vignette and
      is not peer-reviewed: it combines a fitted linear variogram with leave-one-out kriging
      errors",
    local_mean = "from the local mean estimator (Grafstr\u00f6m and Schelin 2014)",
    variogram = "those that a fitted linear variogram implies, as described in the methods vignette
      of dbdtc"
  )
  textbook <- "those of independent draws within any strata, with the finite population correction
    (S\u00e4rndal, Swensson and Wretman 1992)."
  if (all(is_earlier) && all(variances %in% c("adaptive", "textbook"))) {
    return(paste("The standard errors are", textbook))
  }
  own <- setdiff(variances, "textbook")
  c(
    if (!all(is_earlier)) "No variance estimator is unbiased under this design.",
    if (length(own) > 0) {
      paste0("The standard errors are ", sources[own], ".")
    } else {
      paste("The standard errors take no credit for its balance: they are", textbook)
    },
    if (any(is_earlier) && !all(is_earlier)) paste("For the earlier sample they are", textbook)
  )
}

interval_sentence <- function(estimates, method) {
  used <- unique(method$rows$interval[!is.na(method$rows$lower)])
  names <- c(
    Student = if ("adaptive" %in% method$request$variance) {
      "Student's t with approximate degrees of freedom (Satterthwaite 1946)"
    } else {
      "Student's t"
    },
    normal = "the normal distribution",
    Wilson = "a score interval for shares, counts and rates (after Wilson 1927)",
    Woodruff = "the inverted distribution function for percentiles (Woodruff 1952)"
  )
  if (length(used) > 0) {
    paste0(
      "The ", 100 * attr(estimates, "level"), "% confidence intervals use ",
      enumerate(names[names(names) %in% sub("widened ", "", used)], Inf), ".",
      if (any(startsWith(used, "widened"))) {
        " Some were widened for cases that the sample may have missed."
      }
    )
  }
}

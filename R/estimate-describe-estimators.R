# The sentences of describe_methods() on the estimators.

# `method` is from method_record(). Only the statistics in the table's rows are described.
estimator_sentences <- function(estimates, method) {
  squished(c(
    weight_sentences(method), statistic_sentences(estimates, method$asked),
    if (!is.null(method$times)) change_sentences(estimates, method),
    variance_sentences[[method$request$variance]],
    interval_sentence(estimates, method)
  ))
}

weight_sentences <- function(method) {
  asked <- method$asked
  total <- function(name) sum(vapply(method$counts, `[[`, 1L, name))
  c(
    "The design weights were the inverse inclusion probabilities (Horvitz and Thompson 1952).",
    if (method$is_pooled) "They were adjusted to the panels that were visited.",
    if (total("substituted") > 0) "A reserve took its site's weight, in proportion to their sizes.",
    if (total("nonresponse") > 0) {
      "The weight of a site that did not respond and was not replaced went to its three nearest
       respondents in the auxiliary variables, and where there were enough respondents the weights
       were then calibrated towards the drawn sample's auxiliary totals."
    },
    if (total("out_of_scope") > 0) "Sites out of scope counted as 0 in totals.",
    if (method$has_gaps && method$request$missing == "nonresponse") {
      "A missing value in one variable counted as nonresponse for that variable, within its domain."
    },
    if (method$has_gaps && method$request$missing == "inapplicable") {
      "A missing value counted as not applicable: as 0 in a total, and not at all in a mean."
    },
    if (!is.null(asked$within)) paste0("A row's weight within its unit was ", asked$within, "."),
    if (!is.null(asked$measure)) {
      paste0("The values were weighted by the measure ", asked$measure, ".")
    } else if (method$has_measure) {
      "The values were weighted by the area or length of the units."
    },
    if (!is.null(asked$assist)) {
      paste0(
        "A generalised regression estimator (S\u00e4rndal, Swensson and Wretman 1992) calibrated the
         weights to the frame's totals of ", asked$assist, "."
      )
    }
  )
}

statistic_sentences <- function(estimates, asked) {
  statistics <- estimates$statistic
  c(
    if ("total" %in% statistics) "Totals are weighted sums.",
    if ("mean" %in% statistics) "Means and shares are weighted means (the H\u00e1jek estimator).",
    if ("ratio" %in% statistics) paste0("Ratios are totals over the total of ", asked$per, "."),
    if ("per_unit" %in% statistics) "Amounts per unit are totals over the estimated units in scope.",
    if (any(is_percentile(statistics))) "Percentiles are those of the weighted distribution.",
    if (!is.null(asked$by) && asked$by != "1") paste0("The domains were defined by ", asked$by, ".")
  )
}

is_percentile <- function(statistics) {
  grepl("^(median|p[0-9])", statistics)
}

change_sentences <- function(estimates, method) {
  c(
    if (method$request$method == "plain") {
      "Each level was estimated from the sites of its own time."
    } else {
      "The levels are composite estimates: where panels overlapped in part they were combined by
       generalised least squares (Patterson 1950), and a missed visit was predicted from the site's
       other visits where enough sites had both."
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

variance_sentences <- c(
  adaptive = "No variance estimator is unbiased under this design. The standard errors are from the
    adaptive estimator of dbdtc, which is described in its methods vignette and is not peer-reviewed:
    it combines a fitted linear variogram with leave-one-out kriging errors.",
  local_mean = "No variance estimator is unbiased under this design. The standard errors are from
    the local mean estimator (Grafstr\u00f6m and Schelin 2014).",
  variogram = "No variance estimator is unbiased under this design. The standard errors are those
    that a fitted linear variogram implies, as described in the methods vignette of dbdtc."
)

interval_sentence <- function(estimates, method) {
  used <- method$intervals
  used <- unique(used$interval[paste(used$variable, used$statistic) %in%
    paste(estimates$variable, estimates$statistic)])
  names <- c(
    Student = if (method$request$variance == "adaptive") {
      "Student's t with approximate degrees of freedom (Satterthwaite 1946)"
    } else {
      "Student's t"
    },
    normal = "the normal distribution", Wilson = "a score interval for shares (after Wilson 1927)",
    Woodruff = "the inverted distribution function for percentiles (Woodruff 1952)"
  )
  if (length(used) > 0) {
    paste0(
      "The ", 100 * attr(estimates, "level"), "% confidence intervals use ",
      enumerate(names[names(names) %in% sub("widened ", "", used)], Inf), ".",
      if (any(startsWith(used, "widened"))) " Some were widened for cases that the sample may have missed."
    )
  }
}

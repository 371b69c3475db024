# What the user must know of an estimate's weights.

# A `note` has the short `flag` of the rows that it concerns, the `problem` and the `hint` of its
# warning, and the `strata` where it arose. The result is a list of this one note.
new_note <- function(flag, strata, problem, hint, env = parent.frame()) {
  problem <- filled_in(problem, env)
  list(list(flag = flag, strata = strata, problem = problem, hint = filled_in(hint, env)))
}

# The notes of a survey for the `columns` of the study, each with whether it `is_near` the domain.
weight_notes <- function(survey, domain, columns) {
  lapply(survey$notes, function(note) {
    c(note, list(columns = columns, is_near = any(domain$reach[note$strata])))
  })
}

survey_notes <- function(survey) {
  c(
    stratum_notes(survey), domain_notes(survey), certainty_notes(survey), size_notes(survey),
    raking_notes(survey)
  )
}

# This note has the `gains` that its warning ends with, so that those of all surveys make one.
raking_notes <- function(survey) {
  # Beyond this factor, the totals or the sample are seldom what the user thinks.
  most_gain <- 3
  gains <- survey$raking$gain[survey$rows$weight > 0]
  if (any(gains > most_gain | gains < 1 / most_gain)) {
    note <- new_note(
      "weights raked far", seq_along(survey$design$parts), "Raking has moved the weights far.",
      "Check that {.arg totals} are of the population in scope, in the unit of the estimated totals.
       Merge small categories."
    )
    list(c(note[[1]], list(gains = range(gains))))
  }
}

stratum_notes <- function(survey) {
  named <- function(strata) {
    noun <- if (length(strata) == 1) "stratum" else "strata"
    paste(noun, enumerate(quoted(names(survey$design$parts)[strata])))
  }
  borrowing <- adjusted(survey, "borrowing")
  missed <- which(survey$panels$is_missed)
  left_out <- unique(survey$sites$stratum[adjusted(survey, "left_out")])
  strata_with <- function(status) survey$sites$stratum[survey$sites$status == status]
  is_random <- survey$sites$prob < 1
  predicted <- setdiff(survey$sites$stratum[is_random], strata_with("measured"))
  predicted <- intersect(predicted, strata_with("predicted"))
  lone <- survey$between[["lone"]]
  c(
    if (length(lone) > 0) {
      new_note(
        "strata collapsed", lone,
        "There is a single site in {named(lone)}, where the textbook formula has no variance. Such
         strata are collapsed, which makes the standard error too large if they differ.",
        "Merge them with similar strata."
      )
    },
    if (length(predicted) > 0) {
      new_note(
        "stratum only predicted", predicted,
        "No site responded in {named(predicted)}. Its sites are predicted from their other visits,
         as if they had changed as other strata did. The interval allows for no difference.",
        "Measure a site there."
      )
    },
    if (length(borrowing) > 0) {
      new_note(
        "stratum without respondents", borrowing,
        "No site responded in {named(borrowing)}. Similar sites of other strata are the donors, and
         the interval does not allow for their being different.",
        "Measure a site or a reserve there."
      )
    },
    if (length(missed) > 0) {
      new_note(
        "stratum missed by the panels", missed,
        "These panels have no random site in {named(missed)}, so the estimates lack that part of the
         population.",
        "Add panels. In the next design, give each stratum as many sites as there are panels."
      )
    },
    if (length(left_out) > 0) {
      new_note(
        "stratum left out", left_out,
        "No site responded in {named(left_out)}, so
         {if (length(left_out) == 1) 'it is' else 'they are'} in none of the domains.",
        "Measure a site or a reserve there, or merge domains."
      )
    }
  )
}

domain_notes <- function(survey) {
  misplaced <- adjusted(survey, "misplaced")
  if (length(misplaced) > 0) {
    new_note(
      "weight from a domain without respondents", survey$sites$stratum[misplaced],
      "No site responded in the domain of {named_units(survey, misplaced)}. That weight goes to
       similar sites of other domains, whose totals are then too high.",
      "Measure a site or a reserve there, or merge domains."
    )
  }
}

named_units <- function(survey, positions) {
  listing("unit", units_of(survey$design$frame, survey$sites$row[positions]))
}

replaced_sites <- function(sites) {
  which(sites$status == "measured" & sites$visited != sites$row)
}

# A unit is made certain because it is like no other, so no substitute for it can be trusted. In a
# census that reason does not hold, but the loss is still its only error.
certainty_notes <- function(survey) {
  design <- survey$design
  sites <- survey$sites
  absent <- sort(c(which(sites$status %in% c("nonresponse", "predicted")), replaced_sites(sites)))
  absent <- absent[design$prob[sites$row[absent]] == 1]
  if (length(absent) == 0) {
    return(NULL)
  }
  # Where nothing tells its size, the design has the least that such a unit can be.
  stratum <- sites$stratum[absent]
  is_unknown <- sites$size[absent] == design$weights[stratum] & random_sizes(design)[stratum] > 0
  new_note(
    "certainty unit lost", stratum,
    paste(
      "There is no result for the certainty {named_units(survey, absent)}. Such a unit may be unlike
       any other, and the interval may not allow for that.",
      if (any(is_unknown)) {
        "The design does not know the size of {named_units(survey, absent[is_unknown])}, so the
         substitute may be far too small."
      }
    ),
    "Measure such units if you can, fill in their values from other sources, or give their size as
     {.arg assist}."
  )
}

# Replaced sites, and lost certainty units, whose substitutes are all of another size.
size_notes <- function(survey) {
  # Up to this factor, most variables are near enough in proportion to the size.
  most_ratio <- 3
  sites <- survey$sites
  is_unlike <- function(size, other) pmax(size, other) > most_ratio * pmin(size, other)
  replaced <- replaced_sites(sites)
  unlike <- replaced[is_unlike(sites$size[replaced], sites$visited_size[replaced])]
  for (donors in lapply(survey$nonresponse, `[[`, "donors")) {
    has_like <- donors$from[!is_unlike(sites$size[donors$from], sites$size[donors$to])]
    without <- setdiff(donors$from, has_like)
    unlike <- union(unlike, without[survey$design$prob[sites$row[without]] == 1])
  }
  if (length(unlike) > 0) {
    new_note(
      "substitute of another size", sites$stratum[unlike],
      "The substitute for {named_units(survey, unlike)} is of a quite different size, and is scaled
       in proportion.",
      "That is right only for variables that grow with the size. Measure such units if you can."
    )
  }
}

# Adds the flags of the `notes` that concern a table's domain to its column `note`.
with_note_flags <- function(table, notes) {
  flags <- vapply(Filter(function(note) note$is_near, notes), `[[`, "", "flag")
  table$note <- rep(paste(unique(flags), collapse = "; "), length(table$column))
  table
}

# Warns of each different note once. It names its variables unless it concerns all of the study's
# `key`, and any `time` that it has.
report_notes <- function(notes, key = NULL) {
  problems <- vapply(notes, `[[`, "", "problem")
  for (same in split(as.list(notes), factor(problems, unique(problems)))) {
    gather <- function(field) unique(unlist(lapply(same, `[[`, field)))
    variables <- unique(key$variable[sort(gather("columns"))])
    times <- gather("time")
    place <- c(
      if (length(times) > 0) "at {.arg time} {enumerate(times, most_times)}",
      if (length(times) > 0 || !all(key$variable %in% variables)) "for {.var {variables}}"
    )
    opening <- if (length(place) > 0) paste0(capitalised(toString(place)), ": ")
    gains <- gather("gains")
    closing <- if (length(gains) > 0) " They were multiplied by {span(gains, figure)}."
    warn(paste0(opening, "{same[[1]]$problem}", closing), "{same[[1]]$hint}")
  }
}

# The fields of a design that serve updates.

update_field_checks <- list(
  earlier = function(earlier, design) {
    "earlier" %in% names(design) && (is.null(earlier) || is_sound_earlier(earlier, design))
  },
  departed = function(departed, design) {
    is.integer(departed) && length(departed) %in% c(0, design$earlier$died) && all(departed >= 1)
  },
  specification = function(specification, design) is_sound_specification(specification, design)
)

is_sound_earlier <- function(earlier, design) {
  supports <- part_supports(design)
  all(
    is_constant(supports), is_choice(earlier$overlap, c("most", "least")),
    is_count(earlier$copies), supports[[1]] %% earlier$copies == 0,
    is_count(earlier$real, max = supports[[1]] / earlier$copies), is_count(earlier$independent),
    vapply(earlier[c("expected", "bound")], is_finite_doubles, TRUE, 1),
    is.integer(earlier$born), is_count(earlier$died, min = 0),
    identical(sort(earlier$numbers), seq_len(panel_total(design))),
    is.list(earlier$ancestors), length(earlier$ancestors) > 0,
    vapply(earlier$ancestors, is_sound_ancestor, TRUE, length(design$prob))
  )
}

is_sound_ancestor <- function(ancestor, size) {
  rows <- ancestor$rows
  all(
    rlang::is_string(ancestor$mark), is.integer(ancestor$sites), !anyNA(ancestor$sites),
    is.integer(rows), length(rows) == length(ancestor$sites), is.na(rows) | rows >= 1 & rows <= size
  )
}

# Errors blame the user's call: the innermost one to an export or a method. For that to hold, the
# package never calls its own exports with arguments that can fail.
user_call <- function() {
  namespace <- topenv()
  methods <- getNamespaceInfo(namespace, "S3methods")[, 3]
  public <- mget(c(getNamespaceExports(namespace), methods), envir = namespace)
  for (index in rev(seq_len(sys.nframe()))) {
    if (any(vapply(public, identical, TRUE, sys.function(index)))) {
      return(sys.frame(index))
    }
  }
  NULL
}

abort <- function(problem, hint = NULL, parent = NULL, env = parent.frame()) {
  cli::cli_abort(
    c(problem, i = hint),
    class = "dbdtc_error", call = user_call(), parent = parent, .envir = env
  )
}

warn <- function(problem, hint = NULL, env = parent.frame()) {
  rlang::warn(notice_text(problem, hint, env), class = "dbdtc_warning")
}

inform <- function(news, hint = NULL, env = parent.frame()) {
  rlang::inform(notice_text(news, hint, env), class = "dbdtc_message")
}

# cli's own bullets would take several times as long as an estimate does.
notice_text <- function(news, hint, env) {
  width <- getOption("cli.condition_width", getOption("width"))
  wrapped <- function(text, ...) strwrap(text, width, ...)
  bullet <- paste0(cli::symbol$info, " ")
  lines <- c(
    wrapped(filled_in(news, env)),
    if (!is.null(hint)) wrapped(filled_in(hint, env), initial = bullet, prefix = "  ")
  )
  paste(lines, collapse = "\n")
}

# A template in cli's markup, with its values from `env`.
filled_in <- function(template, env) {
  template <- squished(template)
  if (grepl("{", template, fixed = TRUE)) cli::format_inline(template, .envir = env) else template
}

# For routine news in plain lines. cli would take longer to format them than an estimate takes.
inform_plainly <- function(...) {
  message(rlang::message_cnd("dbdtc_message", message = paste0(..., "\n")))
}

big <- function(number) {
  format(number, big.mark = ",", decimal.mark = ".", scientific = FALSE, trim = TRUE)
}

# "1, 2, 3, 4, 5 and 7 more"
enumerate <- function(values, most = 5) {
  shown <- utils::head(values, most)
  if (is.numeric(shown)) shown <- vapply(shown, format, "", scientific = FALSE, digits = 10)
  if (length(values) > most) shown <- c(shown, paste(big(length(values) - most), "more"))
  last <- length(shown)
  if (last < 2) shown else paste(toString(shown[-last]), "and", shown[last])
}

# "rows 43 and 44"
listing <- function(noun, values) {
  paste0(noun, if (length(values) != 1) "s", " ", enumerate(values))
}

quoted <- function(text) {
  encodeString(as.character(text), quote = "\"")
}

describe <- function(value) {
  if (is.null(value)) {
    "NULL"
  } else if (is.object(value) || !is.atomic(value)) {
    paste0("an object of class <", class(value)[1], ">")
  } else if (length(value) != 1 || !is.null(dim(value))) {
    shape <- if (is.null(dim(value))) "vector" else if (is.matrix(value)) "matrix" else "array"
    paste(if (is.integer(value)) "an" else "a", typeof(value), shape, "of length", length(value))
  } else if (is.character(value)) {
    quoted(value)
  } else {
    format(value, digits = 15)
  }
}

figure <- function(value, digits = 3) {
  format(signif(value, digits), scientific = 3)
}

# "3", or "3 to 7"
span <- function(values, show = big) {
  paste(unique(vapply(range(values), show, "")), collapse = " to ")
}

capitalised <- function(text) {
  paste0(toupper(substring(text, 1, 1)), substring(text, 2))
}

# A message names up to this many times of a survey.
most_times <- 10

# Text that the source wraps over several lines, as one line.
squished <- function(text) {
  gsub("\\s+", " ", text)
}

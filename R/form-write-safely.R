# A file is written beside its target, checked, and only then renamed. So after a full disk or an
# interrupt there is an error, and an existing file is as it was.

# `write` takes the path of a draft, and returns whether that is whole. It may add files with other
# extensions. The files that end in one of `sidecars` are removed with the old file.
write_safely <- function(file, sidecars, overwrite, write) {
  target <- path.expand(file)
  stem <- sub("[.][^.]*$", "", target)
  old <- c(target, existing_sidecars(stem, sidecars))
  check_destination(old, overwrite)
  if (length(sidecars) == 0 && file.exists(target)) target <- old <- normalizePath(target)
  folder <- tempfile(".dbdtc-", dirname(target))
  on.exit(unlink(folder, recursive = TRUE, expand = FALSE))
  draft <- file.path(folder, paste0("sites", ascii_lower(sub(".*[.]", ".", file))))
  fail <- function(cause = NULL) {
    if (inherits(cause, "dbdtc_error")) stop(cause)
    abort(
      "{.file {file}} cannot be written. Any file of that name is as it was.",
      "Check that the disk has room and that no other program has the file open, or choose another
       path or format.",
      parent = cause
    )
  }
  if (!dir.create(folder, showWarnings = FALSE) || !tryCatch(write(draft), error = fail)) fail()
  others <- setdiff(list.files(folder, full.names = TRUE), draft)
  targets <- c(target, paste0(stem, sub("^sites", "", basename(others)), recycle0 = TRUE))
  if (file.exists(target)) Sys.chmod(c(draft, others), file.mode(target), use_umask = FALSE)
  if (!suspendInterrupts(swap_in(c(draft, others), targets, old, folder))) fail()
}

# Other programs write the endings in either letter case.
existing_sidecars <- function(stem, sidecars) {
  capitals <- sub("^([^-]*)", "\\U\\1", sidecars, perl = TRUE)
  Filter(file.exists, paste0(stem, c(sidecars, capitals), recycle0 = TRUE))
}

# Renames all the `drafts`, or none. A single file is replaced by one rename. With several, the
# `old` files are moved to `folder` first, so that they can be restored if a later rename fails.
swap_in <- function(drafts, targets, old, folder) {
  old <- old[file.exists(old)]
  if (length(drafts) == 1 && all(old == targets)) old <- character()
  from <- c(old, drafts)
  to <- c(file.path(folder, sprintf("old-%d", seq_along(old))), targets)
  for (step in seq_along(from)) {
    # On a file system that ignores case, an old file may have been moved under its other name.
    if (step <= length(old) && !file.exists(from[step])) next
    if (!suppressWarnings(file.rename(from[step], to[step]))) {
      done <- rev(seq_len(step - 1))
      done <- done[file.exists(to[done])]
      file.rename(to[done], from[done])
      return(FALSE)
    }
  }
  TRUE
}

check_destination <- function(paths, overwrite) {
  if (!dir.exists(dirname(paths[1])) || any(dir.exists(paths))) {
    abort("{.arg file} is not a file in an existing folder: {.file {paths[1]}}.", "Check the path.")
  }
  taken <- paths[file.exists(paths)]
  if (length(taken) > 0 && !overwrite) {
    abort(
      "{.file {taken[1]}} exists, and may hold measurements.",
      "Choose another {.arg file}, or replace it with {.code overwrite = TRUE}."
    )
  }
  locked <- Filter(Negate(can_write), taken)
  if (length(locked) > 0) {
    abort(
      "{.file {locked[1]}} cannot be written: it is read-only, or open in another program.",
      "Close it, or choose another {.arg file}."
    )
  }
}

# Opens the file for writing, without changing it. file.access() is wrong on some network drives.
can_write <- function(path) {
  tryCatch(
    {
      close(suppressWarnings(file(path, "r+b", raw = TRUE)))
      TRUE
    },
    error = function(cause) FALSE
  )
}

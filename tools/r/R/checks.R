# Conditions, and checks of arguments.

# They name no call, since it would be that of some inner function.
fail <- function(...) stop(errorCondition(paste0(...), class = "les_error"))
warn <- function(...) warning(warningCondition(paste0(...), class = "les_warning"))
# For a call that may well be meant, so that options(warn = 2) does not stop it.
note <- function(...) message(structure(list(message = paste0(..., "\n")), class = c("les_note", "message", "condition")))

`%||%` <- function(value, fallback) if (is.null(value)) fallback else value

is_string <- function(value) is.character(value) && length(value) == 1 && !is.na(value) && nzchar(value)

is_count <- function(value) is.numeric(value) && length(value) == 1 && isTRUE(value >= 1 && value %% 1 == 0)

check_length <- function(values, n, name, of = "x") {
  if (!is.atomic(values) || NCOL(values) != 1) fail("`", name, "` must be a vector")
  if (length(values) != n) {
    fail("`", name, "` has ", counted(length(values), "value"), ", but `", of, "` has ", counted(n, "row"))
  }
}

check_writable <- function(path, name) {
  if (!is_string(path) || dir.exists(path)) fail("`", name, "` must be the name of a file")
  if (file.access(dirname(path), 2) != 0) fail("`", name, "`: cannot write in the folder ", dirname(path))
}

# A method must take `...`, where a misspelt argument would vanish.
check_no_more <- function(...) {
  if (...length() == 0) return()
  name <- ...names()[1]
  fail(if (is_string(name)) paste0("there is no argument `", name, "`") else "there are too many arguments")
}

counted <- function(count, noun) paste0(format(count, big.mark = ","), " ", noun, if (count != 1) "s")

listed <- function(names, most = 5) {
  shown <- toString(paste0("'", utils::head(names, most), "'"))
  if (length(names) > most) paste(shown, "and", length(names) - most, "more") else shown
}

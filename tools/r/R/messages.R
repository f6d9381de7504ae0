# Puts the program's sentences in terms of R's arguments.

reworded <- function(sentence, folder) with_arguments(with_variables(sentence, folder))

with_variables <- function(sentence, folder) {
  places <- c(
    "data.h5: /X" = "`x`", "data.h5: /y" = "`y`", "data.h5: /event" = "the status in `y`",
    "data.h5: /weights" = "`weights`", "data.h5: /offset" = "`offset`", "data.h5: /subject" = "`subject`",
    "data.h5: " = "", "data.h5" = "the data",
    "fold-ids.csv" = "`foldid`", "group-weights.csv" = "`group.weights`",
    "result.h5.checkpoint" = "a file in `tmpdir`", "result.h5" = "a file in `tmpdir`"
  )
  for (place in names(places)) sentence <- gsub(file.path(folder, place), places[[place]], sentence, fixed = TRUE)
  sentence <- gsub(folder, "`tmpdir`", sentence, fixed = TRUE)
  # Lines and columns of the temporary files are not the caller's.
  sentence <- gsub("(`foldid`|`group.weights`), line [0-9]+", "\\1", sentence)
  sub("column [0-9]+ \\(('.*'); counted from 1\\)", "column \\1", sentence)
}

with_arguments <- function(sentence) {
  phrases <- c(
    "--drop such" = "leave out such", "--holdout DATA or " = "", "--holdout set" = "holdout set",
    "; check --event and --case" = "", "`les fit`" = "les()", "`les stability`" = "les_stability()",
    "; `les splits` compares several" = "", "; the result is written" = ""
  )
  for (phrase in names(phrases)) sentence <- gsub(phrase, phrases[[phrase]], sentence, fixed = TRUE)

  words <- paste("cv-1se|cv|bic|ebic|aic|gcv|holdout|none|drop|mean|gaussian|binomial|poisson|cox|guided|grid",
                 "deviance|misclassification|auc|c-index|exact|randomized|auto|gpbb|[a-z-]*les|[a-z-]*lasso",
                 "group-bridge|linf", sep = "|")
  number <- "[0-9]+(?:\\.[0-9]+)?(?:e[-+]?[0-9]+)?"
  options <- c(unlist(command_options), names(argument_names), "family", "groups", "group-weights", "weights",
               "offset", "subject")
  named <- regmatches(sentence, gregexpr("(?<=--)[a-z]+(-[a-z]+)*", sentence, perl = TRUE))[[1]]
  for (option in intersect(named, options)) {
    flag <- paste0("(?<![\\w'])--", option, "(?![\\w-])")
    name <- argument_name(option)
    replace <- function(value, text) gsub(paste0(flag, value), text, sentence, perl = TRUE)
    sentence <- replace(paste0(" (", words, ")\\b"), paste0(name, ' = "\\1"'))
    sentence <- replace(paste0(" (", number, "(?:,", number, ")+)"), paste0(name, " = c(\\1)"))
    sentence <- replace(paste0(" (", number, "|'[^']*')"), paste0(name, " = \\1"))
    sentence <- replace("", paste0("`", name, "`"))
  }
  sentence
}

failure_text <- function(run, folder) {
  if (length(run$errors) == 0) {
    how <- if (run$status < 0) paste("was killed by signal", -run$status) else paste("ended with status", run$status)
    return(paste(c(paste("les", how, "and gave no result"), utils::tail(run$other, 20)), collapse = "\n"))
  }
  error <- run$errors[1]
  if (grepl(folder, error, fixed = TRUE) && grepl("no such|does not exist|no folder", error, ignore.case = TRUE)) {
    return("some rank cannot see the temporary files; give a `tmpdir` on a disk that all nodes share")
  }
  reworded(error, folder)
}

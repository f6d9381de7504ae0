# The program's options, and what R calls them.

path_options <- c("penalty", "alpha", "mix", "n-lambda", "lambda-min-ratio", "max-features", "max-groups", "tol",
                  "max-rounds", "solver", "missing", "case", "seed", "ranks-per-fit")

# What `...` takes.
command_options <- list(
  fit = c(path_options, "lambda", "power", "choose", "search", "patience", "folds", "holdout-fraction", "df",
          "measure"),
  stability = c(path_options, "pairs", "threshold", "false-groups", "false-features")
)

# glmnet's names, where it has any.
argument_names <- c(
  "n-lambda" = "nlambda", folds = "nfolds", measure = "type.measure", "fold-ids" = "foldid",
  response = "y", event = "y", unpenalized = "covariates"
)
glmnet_measures <- c(mse = "deviance", class = "misclassification", C = "c-index")

argument_name <- function(option) {
  ifelse(option %in% names(argument_names), argument_names[option], chartr("-", ".", option))
}

# The arguments in `...` as a list of text, by option. The program checks the values.
program_options <- function(arguments, command) {
  given <- names(arguments) %||% character(length(arguments))
  if (!all(nzchar(given))) fail("arguments after `family` must be named")
  known <- command_options[[command]]
  # The program's own names serve too, with dots or underscores.
  options <- rep(known, 2)[match(chartr("_-", "..", given), c(argument_name(known), chartr("-", ".", known)))]
  if (anyNA(options)) {
    fail("there is no argument `", given[is.na(options)][1], "`; see ?",
         if (command == "fit") "les" else "les_stability")
  }
  if (anyDuplicated(options)) fail("`", given[anyDuplicated(options)], "` is given twice")
  Filter(Negate(is.null), stats::setNames(Map(option_text, arguments, given), options))
}

with_own_measure <- function(options, family) {
  measure <- options[["measure"]]
  if (!isTRUE(measure %in% names(glmnet_measures))) return(options)
  if (measure == "mse" && !identical(family, "gaussian")) {
    warn('type.measure = "mse" is for family = "gaussian", so the deviance is used')
  }
  replace(options, "measure", glmnet_measures[[measure]])
}

option_text <- function(value, name) {
  if (is.null(value)) return(NULL)
  if (!is.atomic(value) || length(value) == 0) fail("`", name, "` must be numbers or text")
  paste(if (is.numeric(value)) number_text(value) else as.character(value), collapse = ",")
}

# Exact, and short where that is enough.
number_text <- function(values) {
  values <- as.double(values)
  short <- sprintf("%.15g", values)
  ifelse(is.na(values) | suppressWarnings(as.double(short)) == values, short, sprintf("%.17g", values))
}

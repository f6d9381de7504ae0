# The two commands, as R functions.

les <- function(x, y, groups = NULL, family = "gaussian", ..., weights = NULL, offset = NULL,
                covariates = NULL, foldid = NULL, group.weights = NULL, ranks = NULL, launcher = NULL,
                tmpdir = tempdir(), output = NULL, quiet = FALSE, subject = NULL) {
  if (missing(family) && inherits(y, "Surv")) family <- "cox"
  options <- with_own_measure(program_options(list(...), "fit"), family)
  # A guided search would skip some of the lambdas that were asked for, and needs a rule to guide it.
  if (is.null(options[["search"]]) && is.null(options[["lambda"]]) && !identical(options[["choose"]], "none")) {
    options$search <- "guided"
  }
  data <- as_dataset(x, y, groups, weights, offset, covariates, subject)
  if (is.null(foldid)) doubt_repeated_rows(data)
  doubt_alpha(options)
  doubt_group_zero(data$groups, group.weights)
  tables <- list("fold-ids" = fold_lines(foldid, nrow(data$x$values)),
                 "group-weights" = group_weight_lines(group.weights))
  fit <- run_job("fit", data, family, options, tables, as_launch(ranks, launcher), tmpdir, output, quiet)
  doubt_group_weights(group.weights, fit, options)
  fit$covariates <- as.character(data$covariates$names)
  fit$factors <- data$factors
  fit$training <- data$training
  fit$own.rows <- own_rows(fit, data)
  if (family == "binomial") fit$classes <- own_classes(fit$classes, data$variables$y)
  fit$call <- match.call()
  fit
}

les_stability <- function(x, y, groups = NULL, family = "gaussian", ..., weights = NULL, offset = NULL,
                          covariates = NULL, group.weights = NULL, ranks = NULL, launcher = NULL,
                          tmpdir = tempdir(), output = NULL, quiet = FALSE, subject = NULL) {
  if (missing(family) && inherits(y, "Surv")) family <- "cox"
  options <- program_options(list(...), "stability")
  data <- as_dataset(x, y, groups, weights, offset, covariates, subject)
  doubt_repeated_rows(data)
  doubt_alpha(options)
  doubt_group_zero(data$groups, group.weights)
  tables <- list("group-weights" = group_weight_lines(group.weights))
  result <- run_job("stability", data, family, options, tables, as_launch(ranks, launcher), tmpdir, output, quiet)
  result$call <- match.call()
  result
}

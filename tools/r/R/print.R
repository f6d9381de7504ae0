# A fit as text.

print.les <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print_call(x)
  cat(fit_heading(x), "\n", sep = "")
  has_folds <- !is.na(x$index[["min"]])
  rows <- if (has_folds) x$index[c("min", "1se")] else stats::setNames(x$index["chosen"], x$info$tune)
  if (anyNA(rows)) {
    cat("None of the ", nrow(x$path), " fits was chosen. Each path ends at:\n", sep = "")
    rows <- which(!duplicated(x$path$shape, fromLast = TRUE))
  } else if (!is.null(tuning_error(x))) {
    cat("Measure: ", tuning_error(x)$label, "\n", sep = "")
  }
  cat("\n")
  print(fit_table(x, rows), digits = digits)
  print_unconverged(x)
  invisible(x)
}

summary.les <- function(object, s = NULL, shape = NULL, ...) {
  check_no_more(...)
  row <- fit_rows(object, s, shape)
  if (length(row) != 1) fail("a summary is of one fit; name it with `s`")
  nonzero <- nonzero_at(object, row)
  unpenalized <- unpenalized_coef(object, row)
  blank <- rep(NA, nrow(unpenalized))
  coefficients <- data.frame(
    feature = c(rownames(unpenalized), object$features[nonzero$features]),
    group = c(blank, group_labels(object$groups, nonzero$features)),
    coefficient = c(unpenalized, nonzero$values)
  )
  if (!is.null(object[["feature.sd"]])) {
    coefficients$standardized <- c(blank, nonzero$values * object$feature.sd[nonzero$features])
  }
  ratio <- switch(object$family, binomial = "odds.ratio", poisson = "rate.ratio", cox = "hazard.ratio")
  if (!is.null(ratio)) coefficients[[ratio]] <- exp(coefficients$coefficient)

  pairs <- memberships(object$groups, nonzero$features)
  counts <- tabulate(pairs$group, length(object$groups))
  groups <- data.frame(group = names(object$groups), size = lengths(object$groups, FALSE), selected = counts)
  groups <- groups[counts > 0, ]
  rownames(groups) <- NULL
  structure(list(heading = fit_heading(object), fit = fit_table(object, row), gap = object$path$gap[row],
                 converged = object$path$converged[row], groups = groups, coefficients = coefficients),
            class = "summary.les")
}

print.summary.les <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  cat(x$heading, "\n\n", sep = "")
  print(x$fit, digits = digits)
  if (!x$converged) cat("This fit did not converge: its gap is ", format(x$gap, digits = 2), "\n", sep = "")
  print_table("Selected groups", x$groups, digits)
  print_table("Coefficients", x$coefficients, digits)
  invisible(x)
}

fit_heading <- function(fit) {
  paste0("Penalty ", fit$info$penalty, ", family ", fit$family, ": ", counted(fit$info$n_rows, "row"), ", ",
         counted(length(fit$features), "feature"), " in ", counted(length(fit$groups), "group"),
         if (fit$family == "binomial") paste0("\nThe case is '", fit$classes[2], "', against '", fit$classes[1], "'"))
}

shape_name <- function(penalty) {
  switch(penalty, les = , "adaptive-les" = "Alpha", "sparse-group-lasso" = "Mix", "group-bridge" = "Power")
}

# The column of the path that the rule went by, and its name. NULL when there was no rule.
tuning_error <- function(fit) {
  rule <- fit$info$tune
  if (rule == "none") return(NULL)
  if (rule %in% names(fit$path)) return(list(values = fit$path[[rule]], label = toupper(rule)))
  deviance <- switch(fit$family, gaussian = "mean squared error", cox = "deviance per event", "deviance")
  measure <- switch(fit$info$measure, deviance = deviance, auc = "1 - AUC", "c-index" = "1 - C-index",
                    fit$info$measure)
  if (rule == "holdout") return(list(values = fit$path$holdout_error, label = paste("holdout", measure)))
  list(values = fit$path$cv_mean, label = paste("cross-validated", measure))
}

fit_table <- function(fit, rows) {
  path <- fit$path
  shape <- shape_name(fit$info$penalty)
  columns <- c(if (!is.null(shape)) stats::setNames(list(path$shape), shape),
               list(Lambda = path$lambda, Measure = tuning_error(fit)$values, SE = path[["cv_se"]],
                    Features = path$n_features, Groups = path$n_groups))
  data.frame(lapply(Filter(length, columns), `[`, rows), row.names = names(rows) %||% rows)
}

# Each pair of a group and one of `features`, the latter by its position among them.
memberships <- function(groups, features) {
  feature <- match(unlist(groups, use.names = FALSE), features)
  kept <- !is.na(feature)
  list(group = rep(seq_along(groups), lengths(groups))[kept], feature = feature[kept])
}

group_labels <- function(groups, features) {
  pairs <- memberships(groups, features)
  unname(vapply(split(names(groups)[pairs$group], pairs$feature), paste, "", collapse = "; "))
}

print_call <- function(result) {
  if (is.null(result[["call"]])) return()
  # do.call() puts the data themselves in the call.
  lines <- deparse(result$call, nlines = 6)
  if (length(lines) < 6) cat("Call: ", paste(lines, collapse = "\n"), "\n\n", sep = "")
}

print_table <- function(title, table, digits) {
  cat("\n", title, if (nrow(table) == 0) ": none\n" else ":\n", sep = "")
  if (nrow(table) == 0) return()
  print(replace(format(table, digits = digits), is.na(table), ""), row.names = FALSE)
}

print_unconverged <- function(result) {
  count <- result$info$unconverged
  if (count > 0) cat("\n", counted(count, "fit"), " did not converge to the tolerance\n", sep = "")
}

# Applies stored coefficients to new rows, which needs no program.

predict.les <- function(object, newx, s = NULL, type = c("link", "response", "class", "coefficients", "nonzero"),
                        newoffset = NULL, newcovariates = NULL, shape = NULL, ...) {
  check_no_more(...)
  type <- match.arg(type)
  if (type == "coefficients") return(coef(object, s, shape))
  rows <- fit_rows(object, s, shape)
  if (type == "nonzero") return(lapply(rows, function(row) nonzero_at(object, row)$features))
  if (type == "class" && object$family != "binomial") fail('type = "class" needs a binomial fit')
  if (missing(newx)) fail("`newx` is needed, since a fit does not keep its data")
  # One row of a matrix, taken without drop = FALSE.
  if (is.numeric(newx) && is.null(dim(newx))) newx <- t(newx)
  if (!all(object$path$converged[rows])) warn("this fit did not converge to the tolerance")

  link <- feature_terms(object, rows, newx)
  link <- link + covariate_terms(object, rows, newx, newcovariates) + offset_term(object, newoffset, nrow(link)) +
    rep(object$path$intercept[rows], each = nrow(link))
  dimnames(link) <- list(rownames(newx), names(rows))
  if (type == "class") return(array(object$classes[1 + (link > 0)], dim(link), dimnames(link)))
  if (type == "link") return(link)
  switch(object$family, gaussian = link, binomial = 1 / (1 + exp(-link)), poisson = , cox = exp(link))
}

feature_terms <- function(fit, rows, newx) {
  used <- used_features(fit, rows)
  columns <- model_columns(newx, "newx", fit$features, used, fit$factors)
  weighted_sums(fit, columns, feature_coef(fit, rows, used), fit$means$values[match(used, fit$means$features)])
}

covariate_terms <- function(fit, rows, newx, newcovariates) {
  all <- seq_along(fit$covariates)
  if (length(all) == 0) {
    if (!is.null(newcovariates)) fail("`newcovariates` is given, but the fit has no covariates")
    return(0)
  }
  if (is.null(newcovariates)) {
    columns <- model_columns(newx, "newx", fit$covariates, all, fit$factors, by_name = TRUE,
                             advice = "; give the covariates there, or as `newcovariates`")
  } else {
    columns <- model_columns(as_columns(newcovariates), "newcovariates", fit$covariates, all, fit$factors,
                             stem = "covariate")
    if (nrow(columns) != nrow(newx)) {
      fail("`newcovariates` has ", counted(nrow(columns), "row"), ", but `newx` has ", nrow(newx))
    }
  }
  weighted_sums(fit, columns, fit$covariate.coef[, rows, drop = FALSE], fit$means$covariates)
}

offset_term <- function(fit, newoffset, n) {
  has_offset <- !is.null(fit$info[["offset"]])
  if (has_offset && is.null(newoffset)) fail("the fit has an offset, so `newoffset` is needed")
  if (!has_offset && !is.null(newoffset)) fail("`newoffset` is given, but the fit has no offset")
  row_numbers(newoffset, n, "newoffset", of = "newx") %||% 0
}

# The columns of `data` that stand for `trained[used]`: by name where both have names, and else by position.
model_columns <- function(data, argument, trained, used, factors, stem = "V", by_name = FALSE, advice = "") {
  wanted <- trained[used]
  has_names <- !is.null(colnames(data))
  is_numbered <- function(stem) identical(trained, paste0(stem, seq_along(trained)))
  # x1, x2, ... are the program's names for columns that had none.
  was_nameless <- !by_name && (is_numbered(stem) || is_numbered("x")) && !any(trained %in% colnames(data))
  by_position <- !by_name && !has_names || was_nameless && NCOL(data) == length(trained)
  if (is.data.frame(data) && !by_position) data <- data[supplies(data, wanted, factors)]
  design <- as_design(data, argument, stem, factors)
  if (by_position) {
    if (length(design$names) != length(trained)) {
      fail("`", argument, "` has ", counted(length(design$names), "column"), " without names, but the fit has ",
           length(trained))
    }
    return(design$values[, used, drop = FALSE])
  }
  absent <- setdiff(wanted, design$names)
  if (length(absent) > 0) fail("`", argument, "` lacks ", listed(absent), advice)
  twice <- intersect(wanted, design$names[duplicated(design$names)])
  if (length(twice) > 0) fail("`", argument, "` has two columns named ", listed(twice))
  design$values[, match(wanted, design$names), drop = FALSE]
}

# Which columns of a frame the model needs. The others may hold anything.
supplies <- function(frame, wanted, factors) {
  is_used <- vapply(names(factors), function(name) any(indicator_names(name, factors[[name]]) %in% wanted), NA)
  names(frame) %in% c(wanted, names(factors)[is_used]) |
    vapply(frame, is.matrix, NA) & names(frame) %in% sub("\\.[0-9]+$", "", wanted)
}

# A missing value takes the training mean if it did so in the fit. Otherwise it makes NA of the predictions
# that need it.
weighted_sums <- function(fit, columns, coef, means) {
  if (!anyNA(columns)) return(as.matrix(columns %*% coef))
  columns <- as.matrix(columns)
  absent <- is.na(columns)
  columns[absent] <- means[col(columns)[absent]]
  sums <- columns %*% coef
  if (fit$info$missing != "mean") sums[absent %*% (coef != 0) > 0] <- NA
  sums
}

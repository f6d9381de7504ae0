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

  training <- object[["training"]]
  layout <- layout_of(newx, "newx", list(training$columns, object$features), "V", training$is.nameless %||% NA)
  link <- feature_terms(object, rows, newx, layout)
  link <- link + covariate_terms(object, rows, newx, layout, newcovariates) +
    offset_term(object, newoffset, nrow(link)) + rep(object$path$intercept[rows], each = nrow(link))
  dimnames(link) <- list(rownames(newx), names(rows))
  if (type == "class") return(array(object$classes[1 + (link > 0)], dim(link), dimnames(link)))
  if (type == "link") return(link)
  inverse_link(object$family, link)
}

inverse_link <- function(family, link) {
  switch(family, gaussian = link, binomial = 1 / (1 + exp(-link)), poisson = , cox = exp(link))
}

feature_terms <- function(fit, rows, newx, layout) {
  used <- used_features(fit, rows)
  feature_sums(fit, rows, used, model_columns(fit, newx, "newx", fit$features[used], layout))
}

feature_sums <- function(fit, rows, used, columns) {
  weighted_sums(fit, columns, feature_coef(fit, rows, used), fit$means$values[match(used, fit$means$features)])
}

covariate_terms <- function(fit, rows, newx, layout, newcovariates) {
  if (length(fit$covariates) == 0) {
    if (!is.null(newcovariates)) fail("`newcovariates` is given, but the fit has no covariates")
    return(0)
  }
  if (is.null(newcovariates)) {
    columns <- model_columns(fit, newx, "newx", fit$covariates, layout,
                             advice = "; give the covariates there, or as `newcovariates`")
  } else {
    is_their_factor <- function(name) identical(indicator_names(name, fit$factors[[name]]), fit$covariates)
    newcovariates <- as_columns(newcovariates, c(Filter(is_their_factor, names(fit$factors)), fit$covariates)[1])
    if (isTRUE(fit[["training"]]$covariates.reordered) && is.null(colnames(newcovariates))) {
      fail("`newcovariates` needs column names, since `x` and `covariates` had them in different orders")
    }
    layout <- layout_of(newcovariates, "newcovariates", list(fit$covariates), "covariate")
    columns <- model_columns(fit, newcovariates, "newcovariates", fit$covariates, layout, stem = "covariate")
    if (nrow(columns) != nrow(newx)) {
      fail("`newcovariates` has ", counted(nrow(columns), "row"), ", but `newx` has ", nrow(newx))
    }
  }
  covariate_sums(fit, rows, columns)
}

covariate_sums <- function(fit, rows, columns) {
  weighted_sums(fit, columns, fit$covariate.coef[, rows, drop = FALSE], fit$means$covariates)
}

offset_term <- function(fit, newoffset, n) {
  has_offset <- !is.null(fit$info[["offset"]])
  if (has_offset && is.null(newoffset)) fail("the fit has an offset, so `newoffset` is needed")
  if (!has_offset && !is.null(newoffset)) fail("`newoffset` is given, but the fit has no offset")
  row_numbers(newoffset, n, "newoffset", of = "newx") %||% 0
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

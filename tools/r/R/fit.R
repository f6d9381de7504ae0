# The result of a fit, and the coefficients along its path.

read_fit <- function(file, info, features) {
  read <- function(path) h5_read(file, path)
  path <- read_table(file, "path", except = c("coef", "covariate_coef"))
  path <- path[union(c("shape", "lambda", "n_features", "n_groups"), names(path))]
  path$converged <- path$converged != 0
  covariates <- as.character(read("covariate_names"))
  fit <- list(
    family = info$family, path = path, index = read_indices(file, path, info$tune),
    features = features, groups = read_groups(file), covariates = covariates,
    classes = if (info$family == "binomial") read("schema/classes"),
    event = if (info$family == "cox") read("schema/classes")[2], rows = read("training/rows") + 1L,
    factors = split_at(as.character(read("schema/factor_levels")), read("schema/factor_indptr"),
                       as.character(read("schema/factor_columns"))),
    alleles = as.character(read("schema/counted_alleles")),
    nonzero = list(values = read("path/coef/data"), features = read("path/coef/indices") + 1L,
                   offsets = read("path/coef/indptr")),
    covariate.coef = matrix(h5_read_optional(file, "path/covariate_coef") %||% 0, length(covariates), nrow(path)),
    feature.sd = h5_read_optional(file, "feature_sd"),
    means = list(features = read("training/features") + 1L, values = read("training/feature_means"),
                 covariates = read("training/covariate_means"))
  )
  structure(c(fit, as_in_glmnet(path, fit$index)), class = "les")
}

# Rows of the path, or NA.
read_indices <- function(file, path, rule) {
  stored <- function(name) (h5_read_optional(file, name) %||% NA_integer_) + 1L
  index <- c(chosen = stored("model/index"), min = NA, "1se" = stored("model/index_1se"))
  errors <- path[["cv_mean"]]
  if (is.null(errors) || is.na(index[["chosen"]])) return(index)
  least <- index[["min"]] <- if (rule == "cv") index[["chosen"]] else c(which.min(errors), index[["chosen"]])[1]
  # Older files do not name this fit.
  if (is.na(index[["1se"]])) {
    within <- path$shape == path$shape[least] & errors <= errors[least] + path$cv_se[least]
    index[["1se"]] <- min(which(within), least)
  }
  index
}

# cv.glmnet's entries, for the path that holds the chosen fit.
as_in_glmnet <- function(path, index) {
  shape <- if (is.na(index[["chosen"]])) unique(path$shape) else path$shape[index[["chosen"]]]
  if (length(shape) > 1) return(list())
  own <- path[path$shape == shape, ]
  entries <- list(shape = shape, lambda = own$lambda, nzero = own$n_features)
  if (is.na(index[["min"]])) return(entries)
  c(entries, list(cvm = own$cv_mean, cvsd = own$cv_se, lambda.min = path$lambda[index[["min"]]],
                  lambda.1se = path$lambda[index[["1se"]]]))
}

# The rows of the path that have one shape; by default the chosen one.
shape_rows <- function(fit, shape) {
  shapes <- unique(fit$path$shape)
  known <- toString(signif(shapes, 4))
  shape <- shape %||% fit[["shape"]] %||% fail("no fit was chosen; give `shape`, one of ", known)
  if (!is.numeric(shape) || length(shape) != 1 || !is.finite(shape)) fail("`shape` must be one of ", known)
  nearest <- shapes[which.min(abs(shapes - shape))]
  # Near enough to take a value as it is printed.
  if (abs(nearest - shape) > 0.01 * nearest) fail("`shape` must be one of ", known)
  which(fit$path$shape == nearest)
}

# The rows of the path that `s` stands for, named for the columns of a result.
fit_rows <- function(fit, s, shape) {
  if (is.character(s) && length(s) > 0 && all(s %in% c("lambda.min", "lambda.1se"))) {
    if (!is.null(shape)) fail("`shape` goes with a number as `s`, since ", s[1], " has a shape of its own")
    rows <- fit$index[sub("lambda.", "", s, fixed = TRUE)]
    if (anyNA(rows)) fail(s[1], ' needs cross-validation, but the fit has choose = "', fit$info$tune, '"')
    return(stats::setNames(rows, s))
  }
  if (is.null(s) && is.null(shape) && !is.na(fit$index[["chosen"]])) return(fit$index["chosen"])
  rows <- shape_rows(fit, shape)
  if (!is.null(s)) rows <- nearest_rows(fit$path, rows, s)
  stats::setNames(rows, signif(fit$path$lambda[rows], 4))
}

# Nothing is interpolated, so that every model has its certificate.
nearest_rows <- function(path, rows, s) {
  if (!is.numeric(s) || length(s) == 0 || !all(is.finite(s) & s >= 0)) {
    fail('`s` must be "lambda.min", "lambda.1se", or numbers from 0 up')
  }
  lambda <- path$lambda[rows]
  beyond <- s < 0.99 * min(lambda) | s > 1.01 * max(lambda) & path$n_features[rows[1]] > 0
  if (any(beyond)) {
    warn("s = ", signif(s[beyond][1], 4), " is beyond the path, which runs from ", signif(max(lambda), 4), " to ",
         signif(min(lambda), 4), ", so its end is used; give les() that `lambda` to fit it")
  }
  rows[vapply(pmax(s, min(lambda)), function(one) which.min(abs(log(lambda / one))), 1L)]
}

# The positions and values of one fit's non-zero coefficients.
nonzero_at <- function(fit, row) {
  offsets <- fit$nonzero$offsets
  entries <- offsets[row] + seq_len(offsets[row + 1] - offsets[row])
  list(features = fit$nonzero$features[entries], values = fit$nonzero$values[entries])
}

# One row for each of `features`, which must hold all that are non-zero in these fits.
feature_coef <- function(fit, rows, features) {
  coef <- matrix(0, length(features), length(rows), dimnames = list(fit$features[features], names(rows)))
  for (k in seq_along(rows)) {
    nonzero <- nonzero_at(fit, rows[k])
    coef[match(nonzero$features, features), k] <- nonzero$values
  }
  coef
}

used_features <- function(fit, rows) {
  sort(unique(unlist(lapply(unname(rows), function(row) nonzero_at(fit, row)$features))))
}

# The intercept, which Cox's model lacks, and the covariates.
unpenalized_coef <- function(fit, rows) {
  covariates <- fit$covariate.coef[, rows, drop = FALSE]
  dimnames(covariates) <- list(fit$covariates, names(rows))
  if (fit$family == "cox") covariates else rbind("(Intercept)" = fit$path$intercept[rows], covariates)
}

coef.les <- function(object, s = NULL, shape = NULL, ...) {
  check_no_more(...)
  rows <- fit_rows(object, s, shape)
  rbind(unpenalized_coef(object, rows), feature_coef(object, rows, seq_along(object$features)))
}

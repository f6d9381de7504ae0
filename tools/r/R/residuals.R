# What a fit makes of its own rows: fitted values, residuals and the deviance.

# The outcome of each row, and its linear predictor under the fits that have a name. The whole path would take as
# much room as `x`. A row that was dropped or held out has NA.
own_rows <- function(fit, data) {
  fits <- unique(fit$index[!is.na(fit$index)])
  used <- used_features(fit, fits)
  variables <- data$variables
  n <- length(variables$y)
  link <- matrix(NA_real_, n, length(fits))
  if (length(fits) > 0) {
    link <- feature_sums(fit, fits, used, data$x$values[, used, drop = FALSE]) + (variables$offset %||% 0) +
      rep(fit$path$intercept[fits], each = n)
    if (length(fit$covariates) > 0) link <- link + covariate_sums(fit, fits, data$covariates$values)
    link[-fit$rows, ] <- NA
  }
  y <- if (fit$family == "binomial") is_class(variables$y, fit$classes[2]) else as_values(variables$y)
  list(fits = fits, link = unname(link), names = data$row.names, y = y, weights = variables$weights,
       event = if (fit$family == "cox") is_class(variables$event, fit$event))
}

as_values <- function(y) suppressWarnings(as.double(if (is.factor(y)) as.character(y) else y))

# 1 or 0. `label` is the program's, which writes a number in its own way.
is_class <- function(y, label) {
  number <- as_values(label)
  as.double(if (is.na(number)) as_label(y) == label else as_values(y) %in% number)
}

predict_instead <- 'predict(fit, x, s, type = "response") gives the fitted values, and fit$path$rss each deviance'

rows_of <- function(fit) {
  fit[["own.rows"]] %||% fail("this fit does not hold its rows, since it was read from a file or saved by an earlier ",
                              "release. Fit it again with les(); or ", predict_instead)
}

own_link <- function(fit, s, shape) {
  own <- rows_of(fit)
  column <- match(fit_rows(fit, s, shape), own$fits)
  if (length(column) != 1 || is.na(column)) {
    fail('this serves one model at a time: the chosen one, "lambda.min" or "lambda.1se". For others, ', predict_instead)
  }
  stats::setNames(own$link[, column], own$names)
}

fitted.les <- function(object, s = NULL, shape = NULL, ...) {
  check_no_more(...)
  inverse_link(object$family, own_link(object, s, shape))
}

residuals.les <- function(object, type = NULL, s = NULL, shape = NULL, ...) {
  check_no_more(...)
  family <- object$family
  # The first is the default of lm(), glm() or coxph().
  types <- switch(family, gaussian = c("response", "deviance", "pearson"), cox = c("martingale", "deviance"),
                  c("deviance", "response", "pearson"))
  type <- if (is.null(type)) types[1] else if (is_string(type)) types[pmatch(type, types)] else NA
  if (is.na(type)) fail("`type` must be one of ", listed(types), ' for family = "', family, '"')
  link <- own_link(object, s, shape)
  own <- rows_of(object)
  weights <- own$weights %||% rep(1, length(link))
  y <- own$event %||% own$y
  mean <- if (family == "cox") expected_events(link, own$y, y, weights) else inverse_link(family, link)
  # Cox's deviance residual is Poisson's, of the events against their expected number.
  model <- switch(family, gaussian = stats::gaussian(), binomial = stats::binomial(), stats::poisson())
  values <- switch(type, response = , martingale = y - mean,
                   pearson = ifelse(y == mean, 0, (y - mean) * sqrt(weights / model$variance(mean))),
                   deviance = sign(y - mean) * sqrt(pmax(model$dev.resids(y, mean, weights), 0)))
  stats::setNames(values, own$names)
}

# exp(link) times Breslow's cumulative hazard at the row's time.
expected_events <- function(link, time, event, weights) {
  counts <- !is.na(link) & weights > 0
  risk <- exp(link - max(link[counts]))
  # rowsum() sorts by its groups, as these are.
  sums <- rowsum(weights[counts] * cbind(event[counts], risk[counts]), time[counts])
  steps <- ifelse(sums[, 1] > 0, sums[, 1] / rev(cumsum(rev(sums[, 2]))), 0)
  risk * c(0, cumsum(steps))[findInterval(time, sort(unique(time[counts]))) + 1]
}

deviance.les <- function(object, s = NULL, shape = NULL, ...) {
  check_no_more(...)
  # The program scales the weights to a mean of 1, and glm() does not.
  weights <- rows_of(object)$weights[object$rows] %||% 1
  object$path$rss[fit_rows(object, s, shape)] * mean(weights[weights > 0])
}

weights.les <- function(object, ...) rows_of(object)$weights

# As glm() does, this counts no row of weight 0.
nobs.les <- function(object, ...) as.integer(object$info[["n_weighted_rows"]] %||% object$info$n_rows)

# The default methods of these would give NULL, or a number that takes every feature to be fitted freely.
no_residual_df <- function(object, ...) {
  fail('a penalised fit has no exact residual degrees of freedom; choose = "bic" puts estimates in fit$path$df')
}

no_model <- function(object, ...) {
  fail("a ", class(object)[1], " holds no model; les() fits one, with coefficients, fitted values and residuals")
}

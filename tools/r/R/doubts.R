# Tells of arguments that run, but may not mean what the caller takes them to.

doubt_alpha <- function(options) {
  alpha <- option_numbers(options[["alpha"]])
  is_les <- (options[["penalty"]] %||% "les") %in% c("les", "adaptive-les")
  if (!is_les || length(alpha) == 0 || !isTRUE(all(alpha >= 0 & alpha <= 1))) return()
  note("`alpha` is the shape of the LES penalty, which is near the lasso for a small alpha. It does not mix the lasso ",
       'and ridge, as in glmnet and grpreg. Leave it out to have it tuned; for the lasso give penalty = "lasso"')
}

# They are not taken for subjects, since a matrix's rows are often named by their class.
doubt_repeated_rows <- function(data) {
  names <- data$row.names[nzchar(data$row.names)]
  if (!is.null(data$variables$subject) || !anyDuplicated(names)) return()
  note("the rows of `x` repeat the name '", names[anyDuplicated(names)], "', but are taken as independent. If such ",
       "rows are of one subject, give subject = rownames(x), or the model will look too good")
}

doubt_group_zero <- function(groups, weights = NULL) {
  if (!"0" %in% setdiff(names(groups), names(weights))) return()
  note("the label 0 in `groups` makes a penalised group, like any other. To leave its columns unpenalised, as grpreg ",
       'does, name them in `covariates`, or give group.weights = c("0" = 0)')
}

doubt_group_weights <- function(weights, fit, options) {
  if (is.null(weights)) return()
  penalized <- unique(unlist(fit$groups[!names(fit$groups) %in% names(which(weights == 0))], use.names = FALSE))
  weights <- weights[names(weights) %in% names(fit$groups) & weights > 0]
  size <- lengths(fit$groups)[names(weights)]
  own <- switch(fit$info$penalty, les = , "adaptive-les" = size / length(penalized), linf = size,
                "group-lasso" = , "ortho-group-lasso" = sqrt(size),
                "group-bridge" = size^(1 - option_numbers(options[["power"]] %||% "0.5")[1]), 1)
  k <- which(own != 1)[1]
  if (is.na(k)) return()
  shown <- function(value) signif(value, 3)
  note("`group.weights` replaces the penalty's own weights, and does not multiply them: '", names(weights)[k], "' has ",
       shown(weights[k]), " in place of ", shown(own[k]), ", so ", shown(weights[k] / own[k]),
       " times its usual penalty. For ", shown(weights[k]), " times, give ", shown(weights[k] * own[k]))
}

# The program also takes a fraction such as 1/3, which is NA here.
option_numbers <- function(text) suppressWarnings(as.double(unlist(strsplit(as.character(text), ",", fixed = TRUE))))

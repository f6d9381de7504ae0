# Plots of one path.

plot.les <- function(x, type = c("error", "coefficients"), shape = NULL, ...) {
  type <- if (missing(type) && is.null(tuning_error(x))) "coefficients" else match.arg(type)
  rows <- shape_rows(x, shape)
  if (type == "error") plot_error(x, rows, ...) else plot_coefficients(x, rows, ...)
  at <- log(x$path$lambda[rows])
  graphics::axis(3, at, x$path$n_features[rows], tick = FALSE, line = -0.5)
  graphics::abline(v = at[rows %in% x$index], lty = 3)
  invisible(x)
}

# An empty plot, in which the caller's arguments override the defaults.
open_plot <- function(defaults, ...) {
  do.call(graphics::plot.default, utils::modifyList(c(defaults, list(x = NA, y = NA, type = "n")), list(...)))
}

lambda_label <- function(fit, rows) {
  shape <- shape_name(fit$info$penalty)
  paste0("log(lambda)", if (!is.null(shape)) paste(" at", tolower(shape), signif(fit$path$shape[rows[1]], 3)))
}

plot_error <- function(fit, rows, ...) {
  error <- tuning_error(fit) %||% fail('a fit with choose = "none" has no error to plot')
  at <- log(fit$path$lambda[rows])
  values <- error$values[rows]
  spread <- fit$path[["cv_se"]][rows] %||% 0
  open_plot(list(xlim = range(at), ylim = range(values, values - spread, values + spread, finite = TRUE),
                 xlab = lambda_label(fit, rows), ylab = error$label), ...)
  graphics::segments(at, values - spread, at, values + spread, col = "darkgrey")
  graphics::points(at, values, pch = 20, col = "red")
}

plot_coefficients <- function(fit, rows, ...) {
  at <- log(fit$path$lambda[rows])
  used <- used_features(fit, rows)
  scales <- fit[["feature.sd"]][used]
  coef <- feature_coef(fit, rows, used) * (scales %||% 1)
  open_plot(list(xlim = range(at), ylim = range(coef, 0), xlab = lambda_label(fit, rows),
                 ylab = if (is.null(scales)) "coefficient" else "standardised coefficient"), ...)
  if (length(used) == 0) return()

  # The groups of the largest coefficients get the colours.
  pairs <- memberships(fit$groups, used)
  group <- pairs$group[match(seq_along(used), pairs$feature)]
  palette <- unname(grDevices::palette.colors(8, "Okabe-Ito"))[c(6, 7, 4, 8, 2, 3, 1, 5)]
  largest <- order(-apply(abs(coef), 1, max))
  shown <- utils::head(unique(group[largest]), length(palette))
  colours <- c(palette, "grey80")[match(group, shown, nomatch = length(palette) + 1)]
  for (j in rev(largest)) graphics::lines(at, coef[j, ], col = colours[j], type = if (length(at) > 1) "l" else "p")
  corner <- if (max(coef) >= -min(coef)) "topright" else "bottomright"
  graphics::legend(corner, names(fit$groups)[shown], col = palette, lwd = 2, bty = "n", cex = 0.8)
}

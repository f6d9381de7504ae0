# The result of stability selection.

read_stability <- function(file, info, feature_names) {
  votes <- function(noun, names) {
    table <- data.frame(names, h5_read(file, paste0("stability/", noun, "_probability")), selected = FALSE)
    table$selected[h5_read(file, paste0("stability/selected_", noun, "s")) + 1] <- TRUE
    stats::setNames(table, c(noun, "probability", "selected"))
  }
  groups <- votes("group", h5_read(file, "group_names"))
  groups$size <- diff(h5_read(file, "membership/indptr"))
  features <- votes("feature", feature_names)
  stated <- h5_attributes(file, c("threshold", "promise", "group_bound", "feature_bound", "n_replicates"))
  structure(list(
    selected.groups = groups$group[groups$selected], selected.features = features$feature[features$selected],
    groups = groups, features = features, threshold = stated$threshold, pairs = stated$n_replicates,
    bounds = c(groups = stated$group_bound, features = stated$feature_bound), promise = stated$promise
  ), class = "les_stability")
}

likeliest_first <- function(table) table[order(-table$probability), ]

print.les_stability <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print_call(x)
  cat("Stability selection on ", counted(x$pairs, "pair"), " of halves, at the threshold ", x$threshold, ": ",
      counted(nrow(x$features), "feature"), " in ", counted(nrow(x$groups), "group"), "\n", sep = "")
  selected <- function(table) likeliest_first(table[table$selected, names(table) != "selected"])
  print_table("Selected groups", selected(x$groups), digits)
  print_table("Stable features", selected(x$features), digits)
  writeLines(c("", strwrap(x$promise)))
  print_unconverged(x)
  invisible(x)
}

plot.les_stability <- function(x, type = c("groups", "features"), top = 20, ...) {
  if (!is_count(top)) fail("`top` must be a whole number, 1 or more")
  shown <- utils::head(likeliest_first(x[[match.arg(type)]]), top)
  shown <- shown[rev(seq_len(nrow(shown))), ]
  defaults <- list(x = shown$probability, labels = shown[[1]], xlim = c(0, 1), pch = ifelse(shown$selected, 19, 1),
                   xlab = "share of the halves that kept it")
  do.call(graphics::dotchart, utils::modifyList(defaults, list(...)))
  graphics::abline(v = x$threshold, lty = 2)
  invisible(x)
}

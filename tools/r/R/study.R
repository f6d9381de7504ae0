# The result of `les splits` or `les simulate`.

read_study <- function(file, info, features) {
  paths <- h5_read(file, "methods")
  methods <- sub("^[^/]*/", "", paths)
  replicates <- h5_read(file, "replicates")
  scores <- Map(function(path, method) {
    cbind(method, replicate = replicates, read_table(file, path, c("feature_frequency", "group_frequency")))
  }, paths, methods)
  # A list, since the examples of a simulation differ in their numbers of features.
  frequency <- function(noun, names) {
    read <- function(path) stats::setNames(h5_read(file, paste0(path, "/", noun, "_frequency")), names)
    stats::setNames(lapply(paths, read), methods)
  }
  structure(list(replicates = do.call(rbind, unname(scores)),
                 group.frequency = frequency("group", h5_read_optional(file, "group_names")),
                 feature.frequency = frequency("feature", features)), class = "les_study")
}

print.les_study <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  table <- x$replicates
  scores <- table[setdiff(names(table), c("method", "replicate", "lambda", "shape"))]
  cat("les ", x$info$kind, ": means over ", counted(length(unique(table$replicate)), "replicate"), "\n\n", sep = "")
  print(do.call(rbind, lapply(by_label(scores, table$method), colMeans, na.rm = TRUE)), digits = digits)
  print_unconverged(x)
  invisible(x)
}

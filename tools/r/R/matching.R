# Finds a model's columns in new data: by name where both have names, and else by position.

# What the fit calls the columns of `data` when they go by position, or NULL when they go by name. `layouts` lists the
# orders of columns that the fit knows, and `is_nameless` says that it made their names itself; NA when
# that is not known.
layout_of <- function(data, argument, layouts, stem, is_nameless = NA) {
  check_table(data, argument)
  given <- colnames(data)
  layouts <- Filter(length, layouts)
  layout <- Find(function(names) length(names) == ncol(data), layouts)
  if (is.null(given)) {
    return(layout %||% fail("`", argument, "` has ", counted(ncol(data), "column"), " without names, but the fit has ",
                            paste(lengths(layouts), collapse = " or ")))
  }
  if (is.null(layout)) {
    # as.data.frame(cbind(y, x)) makes the same names up, for other columns.
    is_there <- layouts[[length(layouts)]] %in% given
    if (isTRUE(is_nameless) && all(nzchar(given)) && any(is_there) && !all(is_there)) {
      fail("`", argument, "` has ", counted(ncol(data), "column"), ", but the fit has ",
           paste(lengths(layouts), collapse = " or "), ", which go by position since they had no names")
    }
    return(NULL)
  }
  # A file does not record it, but x1, x2, ... are the program's names for columns that had none.
  is_numbered <- function(stem) identical(layout, completed_names(NULL, length(layout), stem))
  if (is.na(is_nameless)) is_nameless <- !any(given %in% layout) && (is_numbered(stem) || is_numbered("x"))
  if (is_nameless && !setequal(given, layout)) layout
}

# The columns of `data` that the fit calls `wanted`.
model_columns <- function(fit, data, argument, wanted, layout, stem = "V", advice = "") {
  if (is.null(layout)) {
    check_blank_names(fit, data, argument, wanted, stem)
    if (is.data.frame(data)) data <- needed_part(data, wanted, fit$factors, stem)
  }
  design <- as_design(data, argument, stem, fit$factors)
  names <- layout %||% design$names
  if (length(names) != length(design$names)) {
    fail("`", argument, "` gives ", counted(length(design$names), "column"), ", but the fit has ", length(names))
  }
  absent <- setdiff(wanted, names)
  if (length(absent) > 0) fail("`", argument, "` lacks ", listed(absent), advice)
  twice <- intersect(wanted, names[duplicated(names)])
  if (length(twice) > 0) fail("`", argument, "` has two columns named ", listed(twice))
  check_bases(design$bases, fit[["training"]]$bases, argument)
  design$values[, match(wanted, names), drop = FALSE]
}

# A column without a name is named by its position, which cbind(age, x) and cbind(x, age) do not share.
check_blank_names <- function(fit, data, argument, wanted, stem) {
  made <- setdiff(completed_names(colnames(data), ncol(data), stem), colnames(data))
  if (any(made %in% wanted) && !all(made %in% c(fit$features, fit$covariates))) {
    fail("`", argument, "` has columns without names where the training data had none; name them in both")
  }
}

# The other columns may hold anything.
needed_part <- function(frame, wanted, factors, stem) {
  names <- completed_names(names(frame), ncol(frame), stem)
  is_used <- vapply(names(factors), function(name) any(indicator_names(name, factors[[name]]) %in% wanted), NA)
  is_needed <- names %in% c(wanted, names(factors)[is_used]) |
    vapply(frame, is.matrix, NA) & names %in% sub("\\.[0-9]+$", "", wanted)
  # `[` would make repeated names distinct.
  structure(as.list(frame)[is_needed], names = names[is_needed], row.names = seq_len(nrow(frame)),
            class = "data.frame")
}

check_bases <- function(bases, trained, argument) {
  for (name in intersect(names(bases), names(trained))) {
    if (isTRUE(all.equal(bases[[name]], trained[[name]]))) next
    warn("column '", name, "' of `", argument, "` has another basis or scale than in the training data, which ",
         "distorts the predictions; make it from the training data's, as with predict(basis, values)")
  }
}

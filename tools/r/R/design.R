# Turns a matrix or a data frame into columns of numbers.

# `values` is a matrix or a dgCMatrix with the column names `names`. Its column j comes from the caller's
# column `source[j]`, and those are called `columns`. `factors` has each factor's levels, the reference first.
as_design <- function(x, argument, stem = "V", factors = NULL) {
  if (is.data.frame(x)) return(frame_design(x, argument, stem, factors))
  if (isS4(x)) x <- from_matrix_package(x)
  if (!inherits(x, "dgCMatrix") && !(is.matrix(x) && (is.numeric(x) || is.logical(x)))) {
    fail("`", argument, "` must be a numeric matrix, a data frame or a sparse Matrix")
  }
  # The names are kept apart, since setting them would copy the matrix.
  names <- completed_names(colnames(x), ncol(x), stem)
  list(values = x, names = names, columns = names, source = seq_along(names), factors = list())
}

from_matrix_package <- function(x) {
  if (!requireNamespace("Matrix", quietly = TRUE) || !methods::is(x, "Matrix")) return(x)
  if (!methods::is(x, "sparseMatrix")) return(Matrix::as.matrix(x))
  methods::as(methods::as(methods::as(x, "CsparseMatrix"), "generalMatrix"), "dMatrix")
}

completed_names <- function(names, count, stem) {
  names <- names %||% character(count)
  absent <- which(is.na(names) | !nzchar(names))
  # Making strings is slow, and paste0() would make each number one first.
  replace(names, absent, sprintf("%s%d", stem, absent))
}

# With `factors`, the levels are those of the training data.
frame_design <- function(frame, argument, stem, factors) {
  columns <- completed_names(names(frame), ncol(frame), stem)
  blocks <- unname(as.list(frame))
  names <- as.list(columns)
  found <- list()
  is_plain <- vapply(blocks, is.numeric, NA) & lengths(lapply(blocks, attributes)) == 0
  for (j in which(!is_plain | columns %in% names(factors))) {
    values <- blocks[[j]]
    place <- paste0("column '", columns[j], "' of `", argument, "`")
    levels <- if (is.null(factors)) training_levels(values, place) else factors[[columns[j]]]
    if (is.null(levels)) {
      blocks[[j]] <- as_numbers(values, place)
      if (NCOL(values) != 1) names[[j]] <- paste0(columns[j], ".", seq_len(ncol(values)))
    } else {
      blocks[[j]] <- indicators(values, levels, place)
      names[[j]] <- indicator_names(columns[j], levels)
      found[[columns[j]]] <- levels
    }
  }
  values <- if (length(blocks) > 0) unlist(blocks, use.names = FALSE) else numeric()
  dim(values) <- c(nrow(frame), sum(lengths(names)))
  list(values = values, names = as.character(unlist(names)), columns = columns,
       source = rep(seq_along(columns), lengths(names)), factors = found)
}

as_numbers <- function(values, place) {
  if (!is.numeric(values) && !is.logical(values)) {
    fail(place, " must hold numbers, but its class is ", class(values)[1])
  }
  if (is.object(values)) as.double(values) else as.vector(values)
}

# NULL for a column that is no factor.
training_levels <- function(values, place) {
  if (is.factor(values)) return(levels(factor(values)))
  if (!is.character(values) || is.matrix(values)) return(NULL)
  if (length(values) > 2 && !anyDuplicated(values)) {
    fail(place, " has another word in each row, like an identifier; leave it out")
  }
  # In byte order, as the program has them, so that the reference does not depend on the locale.
  sort(unique(values), method = "radix")
}

indicators <- function(values, levels, place) {
  labels <- if (is.numeric(values)) replace(number_text(values), is.na(values), NA) else as.character(values)
  codes <- match(labels, levels)
  unseen <- unique(labels[is.na(codes) & !is.na(labels)])
  if (length(unseen) > 0) fail(place, " has ", listed(unseen), ", but the training data had only ", listed(levels))
  outer(codes, seq_along(levels)[-1], "==")
}

indicator_names <- function(column, levels) paste0(column, "=", levels[-1], recycle0 = TRUE)

# The part of a design that comes from the caller's columns for which `keep` is TRUE.
design_part <- function(design, keep) {
  kept <- keep[design$source]
  design$values <- design$values[, kept, drop = FALSE]
  design$names <- design$names[kept]
  design$source <- design$source[kept]
  design$factors <- design$factors[names(design$factors) %in% design$columns[keep]]
  design
}

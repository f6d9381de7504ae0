# Turns a matrix or a data frame into columns of numbers.

# `values` is a matrix or a dgCMatrix with the column names `names`. Its column j comes from the caller's
# column `source[j]`, and those are called `columns`. `factors` has each factor's levels, the reference first, and
# `bases` what poly(), a spline or scale() took from the rows that a column was made of.
as_design <- function(x, argument, stem = "V", factors = NULL) {
  check_table(x, argument)
  if (is.data.frame(x)) return(frame_design(x, argument, stem, factors))
  if (is_of_matrix_package(x)) x <- from_matrix_package(x)
  # The names are kept apart, since setting them would copy the matrix.
  names <- completed_names(colnames(x), ncol(x), stem)
  list(values = x, names = names, columns = names, source = seq_along(names), factors = list())
}

check_table <- function(x, argument) {
  if (is.data.frame(x) || is.matrix(x) && (is.numeric(x) || is.logical(x)) || is_of_matrix_package(x)) return()
  fail("`", argument, "` must be a numeric matrix, a data frame or a sparse Matrix")
}

is_of_matrix_package <- function(x) isS4(x) && requireNamespace("Matrix", quietly = TRUE) && methods::is(x, "Matrix")

from_matrix_package <- function(x) {
  if (!methods::is(x, "sparseMatrix")) return(methods::as(x, "matrix"))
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
  found <- bases <- list()
  is_plain <- vapply(blocks, is.numeric, NA) & lengths(lapply(blocks, attributes)) == 0
  for (j in which(!is_plain | columns %in% names(factors))) {
    values <- blocks[[j]]
    place <- paste0("column '", columns[j], "' of `", argument, "`")
    levels <- if (is.null(factors)) training_levels(values, place) else factors[[columns[j]]]
    if (is.null(levels)) {
      blocks[[j]] <- as_numbers(values, place)
      if (NCOL(values) != 1) names[[j]] <- paste0(columns[j], ".", seq_len(ncol(values)))
      bases[[columns[j]]] <- basis_of(values)
    } else {
      blocks[[j]] <- indicators(values, levels, place)
      names[[j]] <- indicator_names(columns[j], levels)
      found[[columns[j]]] <- levels
    }
  }
  values <- if (length(blocks) > 0) unlist(blocks, use.names = FALSE) else numeric()
  dim(values) <- c(nrow(frame), sum(lengths(names)))
  list(values = values, names = as.character(unlist(names)), columns = columns,
       source = rep(seq_along(columns), lengths(names)), factors = found, bases = bases)
}

basis_of <- function(values) {
  names <- c("coefs", "knots", "Boundary.knots", "scaled:center", "scaled:scale")
  found <- attributes(values)[intersect(names, names(attributes(values)))]
  if (length(found) > 0) lapply(found, unlist, use.names = FALSE)
}

as_numbers <- function(values, place) {
  if (!is.numeric(values) && !is.logical(values)) {
    fail(place, " must hold numbers, but its class is ", class(values)[1])
  }
  if (is.object(values)) as.double(values) else as.vector(values)
}

# NULL for a column that is no factor.
training_levels <- function(values, place) {
  if (!is.factor(values) && (!is.character(values) || is.matrix(values))) return(NULL)
  if (is.character(values) && length(values) > 2 && !anyDuplicated(values)) {
    fail(place, " has another word in each row, like an identifier; leave it out")
  }
  # In byte order, as the program has them, so that the reference does not depend on the locale.
  levels <- if (is.factor(values)) levels(factor(values)) else sort(unique(values), method = "radix")
  doubt_levels(levels, values, place)
  levels
}

few_levels <- 10

# One stray word makes read.csv() take a column of numbers as words.
doubt_levels <- function(levels, values, place) {
  if (length(levels) <= few_levels) return()
  words <- levels[is.na(suppressWarnings(as.double(levels)))]
  taken <- paste(place, "is taken as a factor of", counted(length(levels), "level"))
  if (is.character(values) && length(words) < length(levels) / 2) {
    warn(taken, ", but holds numbers", if (length(words) > 0) paste(" and", listed(words)),
         "; convert it with as.numeric() or factor()")
  } else if (length(levels) > length(values) / 2) {
    warn(taken, " in ", counted(length(values), "row"), "; if it is an identifier, leave it out")
  }
}

indicators <- function(values, levels, place) {
  labels <- replace(as.character(values), is.na(values), NA)
  # factor() writes 1e+05 where a file has 100000.
  respelt <- which(is.numeric(values) & !is.na(labels) & !labels %in% levels)
  labels[respelt] <- number_text(values[respelt])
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

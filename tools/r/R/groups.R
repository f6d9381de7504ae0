# Turns each form of `groups` into a named list of positions among the features.

group_members <- function(groups, design) {
  sets <- column_sets(groups, design$columns)
  # The program groups a factor's indicators itself, but cannot know of a matrix within a data frame.
  is_wide <- tabulate(design$source, length(design$columns)) > 1 & !design$columns %in% names(design$factors)
  alone <- setdiff(which(is_wide), unlist(sets, use.names = FALSE))
  sets <- c(sets, stats::setNames(as.list(alone), design$columns[alone]))
  if (identical(design$source, seq_along(design$columns))) return(sets)
  features <- split(seq_along(design$source), factor(design$source, seq_along(design$columns)))
  lapply(sets, function(set) as.integer(unlist(features[set], use.names = FALSE)))
}

column_sets <- function(groups, columns) {
  if (is.null(groups)) return(list())
  if (is.data.frame(groups)) {
    if (!all(c("feature", "group") %in% names(groups))) {
      fail("a data frame of `groups` needs the columns feature and group")
    }
    groups <- by_label(as.character(groups$feature), groups$group)
  }
  if (is.list(groups)) return(listed_sets(groups, columns))
  if (!is.atomic(groups)) fail("`groups` must be a vector, a list or a data frame")
  if (is.matrix(groups) && ncol(groups) == 1) groups <- groups[, 1]
  # data.frame() and read.csv() make X1001 of 1001.
  if (!is.null(names(groups)) && !any(names(groups) %in% columns) && all(make.names(names(groups)) %in% columns)) {
    names(groups) <- make.names(names(groups))
  }
  if (is_named_by_columns(groups, columns)) return(listed_sets(by_label(names(groups), groups), columns))
  if (length(groups) != length(columns)) {
    fail("`groups` has ", counted(length(groups), "label"), ", but `x` has ", counted(length(columns), "column"))
  }
  doubt_ignored_names(groups, columns)
  by_label(seq_along(columns), groups)
}

# Names that are finer than the groups are likely those of columns.
doubt_ignored_names <- function(labels, columns) {
  names <- names(labels)
  if (length(unique(names[nzchar(names)])) <= length(unique(labels))) return()
  if (mean(make.names(names) == make.names(columns)) > 0.5) return()
  if (identical(columns, completed_names(NULL, length(columns), "V"))) return()
  warn("`groups` is taken by position, since its names are not those of the columns of `x`; ",
       "correct them, or remove them with unname()")
}

is_named_by_columns <- function(labels, columns) {
  names <- names(labels)
  known <- names %in% columns
  if (!any(known)) return(FALSE)
  if (length(labels) != length(columns)) return(TRUE)
  # rep(c(age = 1, weight = 2), each = 3) and c(age = 1, 1, 1) have names too, but those of their groups.
  first <- match(names, names)
  if (!all(nzchar(names)) || anyDuplicated(names) && identical(labels[first], labels)) return(FALSE)
  # Where no name contradicts its position, the unknown ones are respelt, as by data.frame().
  any(names[known] != columns[known])
}

# In order of first appearance. NA and "" mean no group.
by_label <- function(items, labels) {
  # Only these are made text, which is slow for many numbers.
  distinct <- unique(labels[!is.na(labels)])
  text <- as.character(distinct)
  split(items, factor(text, setdiff(text, ""))[match(labels, distinct)])
}

listed_sets <- function(sets, columns) {
  names <- completed_names(names(sets), length(sets), "group")
  if (anyDuplicated(names)) fail("`groups` has two groups named '", names[anyDuplicated(names)], "'")
  sets <- lapply(sets, function(set) if (is.numeric(set)) named_at(set, columns) else as.character(set))
  # One match for all sets, since each call hashes the columns anew.
  members <- as.character(unlist(sets, use.names = FALSE))
  positions <- match(members, columns)
  if (all(is.na(positions))) fail("`groups` names no column of `x`, whose columns are ", listed(columns))
  # Gene sets often hold genes that were not measured.
  if (anyNA(positions)) {
    warn("skipped what `groups` names and `x` lacks: ", listed(unique(members[is.na(positions)])))
  }
  lapply(split_at(positions, offsets_of(sets), names), function(set) set[!is.na(set)])
}

named_at <- function(positions, columns) {
  if (anyNA(positions) || any(positions < 1 | positions > length(columns) | positions %% 1 != 0)) {
    fail("the positions in `groups` must be whole numbers from 1 to ", length(columns))
  }
  columns[positions]
}

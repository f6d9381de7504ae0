# Checks the caller's data, and writes it in the layout of `les import`. The program checks the values.

les_write <- function(file, x, y = NULL, groups = NULL, weights = NULL, offset = NULL, covariates = NULL,
                      subject = NULL) {
  check_writable(file, "file")
  data <- as_dataset(x, y, groups, weights, offset, covariates, subject)
  doubt_group_zero(data$groups)
  # So that only a complete file replaces an older one.
  partial <- tempfile("les-", normalizePath(dirname(file)))
  on.exit(unlink(partial, expand = FALSE))
  write_dataset(data, partial, file)
  if (!file.rename(partial, file)) fail("cannot write ", file)
  invisible(file)
}

# Its entry `training` is what predict() needs to know of the data, beyond what a result file holds.
as_dataset <- function(x, y, groups, weights, offset, covariates, subject = NULL) {
  training <- list(is.nameless = is.null(colnames(x)))
  # A frame's automatic row names are no names.
  row_names <- if (!is.data.frame(x) || .row_names_info(x) > 0) rownames(x)
  x <- as_design(x, "x")
  n <- nrow(x$values)
  if (is.character(covariates) && !is.matrix(covariates)) {
    unknown <- setdiff(covariates, x$columns)
    if (length(unknown) > 0) fail("`covariates` names ", listed(unknown), ", but `x` has no such column")
    training$columns <- x$names
    is_covariate <- x$columns %in% covariates
    training$covariates.reordered <- is.unsorted(match(covariates, x$columns))
    covariates <- design_part(x, is_covariate)
    x <- design_part(x, !is_covariate)
  } else if (!is.null(covariates)) {
    covariates <- as_design(as_columns(covariates), "covariates", "covariate")
    rows <- nrow(covariates$values)
    if (rows != n) fail("`covariates` has ", counted(rows, "row"), ", but `x` has ", n)
  }
  if (n == 0 || length(x$names) == 0) fail("`x` has no ", if (n == 0) "rows" else "columns to select among")
  names <- c(x$names, covariates$names)
  if (anyDuplicated(names)) fail("two columns are named '", names[anyDuplicated(names)], "'; rename one of them")

  variables <- c(response_variables(y, n), list(weights = row_numbers(weights, n, "weights"),
                                                offset = row_numbers(offset, n, "offset"),
                                                subject = subject_labels(subject, n)))
  training$bases <- c(x$bases, covariates$bases)
  list(x = x, covariates = covariates, groups = group_members(groups, x), factors = c(x$factors, covariates$factors),
       variables = Filter(Negate(is.null), variables), training = training, row.names = row_names)
}

as_columns <- function(values, name = "covariate1") {
  if (is.atomic(values) && is.null(dim(values))) stats::setNames(data.frame(values), name) else values
}

row_numbers <- function(values, n, name, of = "x") {
  if (is.null(values)) return(NULL)
  check_length(values, n, name, of)
  as.double(as_numbers(values, paste0("`", name, "`")))
}

# As text, by which the program tells when a holdout file has the same subjects. A blank is missing.
subject_labels <- function(subject, n) {
  if (is.null(subject)) return(NULL)
  if (is.data.frame(subject) && ncol(subject) == 1) subject <- subject[[1]]
  if (inherits(subject, "POSIXlt")) subject <- as.POSIXct(subject)
  check_length(subject, n, "subject")
  # as.character() would round a long id.
  is_number <- is.numeric(subject) && !inherits(subject, "integer64")
  labels <- if (is_number) number_text(subject) else as.character(subject)
  replace(labels, is.na(subject) | !nzchar(trimws(labels)), NA)
}

response_variables <- function(y, n) {
  if (is.null(y)) return(list())
  check_nothing_is_lost(y)
  if (length(dim(y)) == 2 && setequal(colnames(y), c("time", "status"))) {
    y <- if (is.data.frame(y)) y else unclass(y)
    return(list(y = row_numbers(y[, "time", drop = TRUE], n, "y"),
                event = row_numbers(y[, "status", drop = TRUE], n, "y")))
  }
  if (is.data.frame(y) && ncol(y) == 1) y <- y[[1]]
  check_length(y, n, "y")
  if (is.factor(y)) return(list(y = factor(y)))
  list(y = if (is.character(y) || is.logical(y)) as.vector(y) else row_numbers(y, n, "y"))
}

# A fit without some part of a survival outcome would be of another model.
check_nothing_is_lost <- function(y) {
  if (inherits(y, c("Surv", "Surv2")) && !identical(attr(y, "type"), "right")) {
    fail("`y` must be right-censored, as from Surv(time, status), but its type is '", attr(y, "type") %||% class(y)[1],
         "'; les fits no start times, intervals or competing events")
  }
  if (length(unique(attr(y, "strata"))) > 1) {
    fail("`y` has strata, but Cox's model here has one baseline hazard. Fit each stratum alone; or, if their hazards ",
         "are proportional, give Surv(time, status) as `y` and the strata as a factor in `covariates`")
  }
  others <- setdiff(colnames(y), c("time", "status"))
  if ("status" %in% colnames(y) && NCOL(y) > 1 && length(others) > 0) {
    fail("`y` must have only the columns time and status, but has ", listed(others), "; les fits no start times or strata")
  }
}

# The program's labels of two classes as `y` has them, so that a predicted class can be compared with it.
own_classes <- function(classes, y) {
  own <- unique(y)
  found <- if (is.logical(y) || is.double(y)) match(as.double(classes), own) else match(classes, as_label(own))
  if (anyNA(found)) classes else as.character(own[found])
}

# As the program reads it.
as_label <- function(text) trimws(enc2utf8(as.character(text)))

# `place` says where the file is, for an error.
write_dataset <- function(data, path, place) {
  write <- function() {
    file <- rhdf5::H5Fcreate(path)
    on.exit(rhdf5::H5Fclose(file))
    # A program that knows no subjects refuses version 3, where it would ignore them.
    h5_write_attributes(file, list(kind = "data", format_version = if (is.null(data$variables$subject)) 2L else 3L))
    write_matrix(file, data$x$values)
    h5_write(file, "feature_names", data$x$names)
    write_variables(file, data)
    if (length(data$groups) > 0) {
      h5_write_group(file, "membership", list(names = names(data$groups), indptr = offsets_of(data$groups),
                                              indices = unlist(data$groups, use.names = FALSE) - 1L))
    }
    if (length(data$covariates$names) > 0) {
      h5_write_group(file, "covariates", list(names = data$covariates$names,
                                              values = as.matrix(data$covariates$values) + 0))
    }
    factors <- data$factors[lengths(data$factors) > 1]
    if (length(factors) > 0) {
      h5_write_group(file, "factors", list(names = names(factors), indptr = offsets_of(factors),
                                           levels = unlist(factors, use.names = FALSE)))
    }
  }
  tryCatch(write(), error = function(cause) {
    fail("cannot write the data to ", place, "; is the disk full? ", conditionMessage(cause))
  })
}

write_matrix <- function(file, x) {
  if (inherits(x, "dgCMatrix")) {
    return(h5_write_group(file, "X", list(data = x@x, indices = x@i, indptr = x@p),
                          list("encoding-type" = "csc_matrix", shape = dim(x))))
  }
  layout <- list(layout = "features_by_samples")
  if (is.double(x) || max(x, 0L, na.rm = TRUE) > 127 || min(x, 0L, na.rm = TRUE) < -127) {
    return(h5_write(file, "X", x, layout))
  }
  # The program then holds genotypes and the like in an eighth of the memory. HDF5 clips NA to -128.
  h5_write(file, "X", x, c(layout, if (anyNA(x)) list(missing_value = -128L)), "H5T_NATIVE_INT8")
}

# What the program calls each variable. A column of the same name, in any case, would be taken for it.
variable_names <- function(data) {
  names <- c(data$x$names, data$covariates$names, names(data$factors))
  like_a_role <- paste0("^(", paste(names(data$variables), collapse = "|"), ")_*$")
  taken <- tolower(names[grepl(like_a_role, names, ignore.case = TRUE, perl = TRUE, useBytes = TRUE)])
  vapply(names(data$variables), function(name) {
    while (name %in% taken) name <- paste0(name, "_")
    name
  }, "")
}

write_variables <- function(file, data) {
  names <- variable_names(data)
  for (role in names(names)) {
    values <- data$variables[[role]]
    attributes <- list(name = names[[role]])
    if (nlevels(values) == 2) attributes$case <- as_label(levels(values)[2])
    if (is.logical(values)) values <- as.double(values)
    if (!is.double(values)) values <- replace(as.character(values), is.na(values), "NA")
    h5_write(file, role, values, attributes)
  }
}

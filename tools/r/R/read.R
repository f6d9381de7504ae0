# Reads any result file.

newest_format <- 2

les_read <- function(file) {
  if (!is_string(file)) fail("`file` must be the name of a file")
  if (!utils::file_test("-f", file)) fail("there is no file ", file)
  result <- read_result(normalizePath(file))
  info <- result$info
  for (sentence in result$warnings) warn(sentence)
  if (info$unconverged > 0) warn(counted(info$unconverged, "fit"), " did not converge to the tolerance")
  if (isTRUE(info[["shard_count"]] > 1)) {
    warn(file, " is one shard of ", info$shard_count, "; `les merge` joins them")
  }
  result
}

# `features` takes the place of the file's own names of them.
read_result <- function(path, features = NULL) {
  refuse <- function() fail(path, " is not a result of les")
  if (!isTRUE(rhdf5::H5Fis_hdf5(path))) refuse()
  damaged <- function(cause) fail(path, " is damaged or cut short: ", conditionMessage(cause))
  file <- tryCatch(rhdf5::H5Fopen(path, "H5F_ACC_RDONLY"), error = damaged)
  on.exit(rhdf5::H5Fclose(file))
  info <- h5_attributes(file, c(
    "format_version", "kind", "version", "command", "settings", "ranks", "ranks_per_fit", "family", "unconverged",
    "penalty", "tune", "measure", "missing", "response", "offset", "n_rows", "n_weighted_rows", "tolerance",
    "shard_count"
  ))
  if (isTRUE(info[["format_version"]] > newest_format)) {
    fail(path, " has format version ", info$format_version, ", and this package reads up to ", newest_format,
         "; install a newer one")
  }
  read <- switch(info[["kind"]] %||% "none", fit = read_fit, stability = read_stability, splits = ,
                 simulate = read_study, refuse())
  tryCatch({
    result <- read(file, info, features %||% h5_read_optional(file, "feature_names"))
    result$info <- info
    result$warnings <- as.character(h5_read_optional(file, "warnings"))
    result
  }, error = damaged)
}

read_groups <- function(file) {
  split_at(h5_read(file, "membership/indices") + 1L, h5_read(file, "membership/indptr"),
           h5_read(file, "group_names"))
}

read_table <- function(file, group, except) {
  columns <- setdiff(h5_members(file, group), except)
  as.data.frame(sapply(columns, function(name) h5_read(file, file.path(group, name)), simplify = FALSE))
}

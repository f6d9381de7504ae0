# A thin layer over rhdf5's low level. Its h5write() compresses, which takes many seconds for a large matrix.

h5_write <- function(file, name, values, attributes = list(), type = NULL) {
  if (is.character(values)) {
    values <- enc2utf8(values)
    type <- rhdf5::H5Tcopy("H5T_C_S1")
    rhdf5::H5Tset_size(type, max(0, nchar(values, "bytes")) + 1)
    rhdf5::H5Tset_cset(type, "UTF-8")
  }
  space <- rhdf5::H5Screate_simple(dim(values) %||% length(values))
  on.exit(rhdf5::H5Sclose(space))
  type <- type %||% if (is.double(values)) "H5T_NATIVE_DOUBLE" else "H5T_NATIVE_INT32"
  dataset <- rhdf5::H5Dcreate(file, name, type, space)
  on.exit(rhdf5::H5Dclose(dataset), add = TRUE)
  if (length(values) > 0 && isTRUE(rhdf5::H5Dwrite(dataset, values) < 0)) stop("HDF5 could not write ", name)
  h5_write_attributes(dataset, attributes)
}

h5_write_group <- function(file, name, datasets, attributes = list()) {
  group <- rhdf5::H5Gcreate(file, name)
  on.exit(rhdf5::H5Gclose(group))
  for (each in names(datasets)) h5_write(group, each, datasets[[each]])
  h5_write_attributes(group, attributes)
}

h5_write_attributes <- function(object, attributes) {
  for (name in names(attributes)) {
    value <- attributes[[name]]
    if (is.character(value)) {
      rhdf5::h5writeAttribute(enc2utf8(value), object, name, encoding = "UTF-8", variableLengthString = TRUE,
                              asScalar = TRUE)
    } else {
      rhdf5::h5writeAttribute(value, object, name, asScalar = length(value) == 1)
    }
  }
}

# HDF5 fails when asked for a member of a group that is absent.
h5_has <- function(file, path) {
  (dirname(path) == "." || h5_has(file, dirname(path))) && rhdf5::H5Lexists(file, path)
}

# As a plain vector.
h5_read <- function(file, path) {
  dataset <- rhdf5::H5Dopen(file, path)
  on.exit(rhdf5::H5Dclose(dataset))
  # rhdf5 fails on an empty list of 64-bit integers.
  if (rhdf5::H5Dget_storage_size(dataset) == 0) logical() else plain(rhdf5::H5Dread(dataset))
}

h5_read_optional <- function(file, path) if (h5_has(file, path)) h5_read(file, path)

h5_members <- function(file, path) {
  group <- rhdf5::H5Gopen(file, path)
  on.exit(rhdf5::H5Gclose(group))
  rhdf5::h5ls(group, recursive = FALSE, datasetinfo = FALSE)$name
}

# Those of `names` that the root has.
h5_attributes <- function(file, names) {
  read <- function(name) {
    attribute <- rhdf5::H5Aopen(file, name)
    on.exit(rhdf5::H5Aclose(attribute))
    plain(rhdf5::H5Aread(attribute))
  }
  sapply(Filter(function(name) rhdf5::H5Aexists(file, name), names), read, simplify = FALSE)
}

plain <- function(values) {
  values <- as.vector(values)
  if (is.character(values)) Encoding(values) <- "UTF-8"
  values
}

# The files keep a list of vectors as all their items, and the offset at which each starts.
offsets_of <- function(lists) c(0L, cumsum(lengths(lists, use.names = FALSE)))

split_at <- function(items, offsets, names) {
  # factor() would sort and match, which is slow for a million groups.
  owner <- structure(rep(seq_along(names), diff(offsets)), levels = names, class = "factor")
  split(items, owner)
}

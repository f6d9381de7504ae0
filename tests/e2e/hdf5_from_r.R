# Writes the files of test_hdf5_conventions.py into the working directory, with rhdf5 and with hdf5r.
writers <- list(
  rhdf5 = function(file, objects) for (name in names(objects)) rhdf5::h5write(objects[[name]], file, name),
  hdf5r = function(file, objects) {
    handle <- hdf5r::H5File$new(file, "a")
    for (name in names(objects)) handle[[name]] <- objects[[name]]
    handle$close_all()
  }
)
set_attribute <- function(file, object, name, value) {
  handle <- hdf5r::H5File$new(file, "r+")
  dataset <- handle[[object]]
  hdf5r::h5attr(dataset, name) <- value
  handle$close_all()
}

x <- matrix((1:48 * 7L) %% 5L, 12, 4)
y <- (1:12)^2 / 4
holed <- replace(x, 14, NA)

for (package in names(writers)) {
  save <- function(name, ...) writers[[package]](paste0(package, "_", name, ".h5"), list(...))
  save("integer", X = holed, y = y)
  save("logical", X = holed > 1, y = c(NA, y[-1] > 9))
  save("names", X = x, y = y, groups = c("u", NA, "u", NA), feature_names = c("a", NA, "c", NA),
       sample_names = c(NA, NA, letters[3:12]))
  save("frame", X = as.data.frame(x), y = y)
  save("matrix", X = as.matrix(as.data.frame(x)), y = y)
  save("square", X = x[1:4, ], y = y[1:4])
  save("laid_out", X = x[1:4, ], y = y[1:4])
  set_attribute(paste0(package, "_laid_out.h5"), "X", "layout", "features_by_samples")
}

writers$rhdf5("literal_na.h5", list(X = x, y = y, groups = c("HA", "NA", "HA", "NA")))
for (type in c("STD_I8LE", "STD_I16LE", "STD_I64LE", "IEEE_F32LE", "IEEE_F64LE")) {
  file <- paste0(type, ".h5")
  rhdf5::h5createFile(file)
  rhdf5::h5createDataset(file, "X", dim(x), H5type = paste0("H5T_", type))
  writers$rhdf5(file, list(X = replace(x, 38, NA), y = y))
}
for (filter in c("LZF", "BZIP2", "GZIP", "NONE")) {
  file <- paste0(filter, ".h5")
  rhdf5::h5createFile(file)
  rhdf5::h5createDataset(file, "X", c(12, 400), filter = filter)
  writers$rhdf5(file, list(X = x[, rep(1:4, 100)], y = y))
}

# Three levels take two bits, in which hdf5r's NA looks like the third.
site <- factor(c(NA, rep(c("west", "east", "north"), 4)[-1]), levels = c("west", "north", "east"))
writers$hdf5r("factors.h5", list(
  X = x, y = y, site = site, groups = factor(c("v", NA, "u", "v")), feature_names = factor(c("d", "c", "b", "a")),
  dose = factor(rep(c(5, 10, 100), 4), levels = c(100, 1, 10, 5)),
  status = factor(rep(c("case", "control", "control"), 4))
))

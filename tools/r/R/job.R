# One run of the program, from its temporary files to its result.

# `tables` holds the lines of the text file, if any, for each option that takes one.
run_job <- function(command, data, family, options, tables, launch, tmpdir, output, quiet) {
  check_family(family, data)
  if (!isTRUE(quiet) && !isFALSE(quiet)) fail("`quiet` must be TRUE or FALSE")
  if (!is.null(output)) check_writable(output, "output")
  program <- c(launch$words, find_program())

  folder <- folder_name(tmpdir)
  on.exit(suspendInterrupts(unlink(folder, recursive = TRUE, expand = FALSE)))
  if (!dir.create(folder, showWarnings = FALSE, mode = "0700")) fail("cannot write in `tmpdir`, ", tmpdir)
  janitor <- start_janitor(c("rm", "-rf", "--"), folder)
  on.exit(if (!is.null(janitor)) janitor$kill(), add = TRUE)
  inside <- function(name) file.path(folder, name)
  subject <- data$variables$subject
  if (!is.null(subject)) {
    # Numbered, since the program would take a label such as "NA" for a missing one.
    data$variables$subject <- as.double(match(subject, subject, incomparables = NA))
    # Unless the option names them, a row without a subject would pass as one of its own.
    options$subject <- variable_names(data)[["subject"]]
  }
  write_dataset(data, inside("data.h5"), paste0("`tmpdir`, ", tmpdir))
  for (option in names(Filter(length, tables))) {
    options[[option]] <- inside(paste0(option, ".csv"))
    writeLines(enc2utf8(tables[[option]]), options[[option]], useBytes = TRUE)
  }
  options[c("family", "output")] <- list(family, inside("result.h5"))

  words <- c(program, command, inside("data.h5"), paste0("--", names(options), "=", options))
  run <- run_program(words, launch, inside("printed.txt"), function(line) if (!quiet) message(reworded(line, folder)))
  for (sentence in run$warnings) warn(reworded(sentence, folder))
  # 3 means that some fit missed its tolerance, of which the program has warned.
  if (!run$status %in% c(0, 3) || !file.exists(options$output)) fail(failure_text(run, folder))
  if (!is.null(output) && !file.copy(options$output, output, overwrite = TRUE)) warn("cannot write ", output)
  # The program trims names, and the caller must find them as they were given.
  result <- read_result(options$output, features = data$x$names)
  result$warnings <- vapply(result$warnings, reworded, "", folder, USE.NAMES = FALSE)
  result
}

check_family <- function(family, data) {
  if (!is_string(family)) fail('`family` must be "gaussian", "binomial", "poisson" or "cox"')
  if (is.null(data$variables$y)) fail("`y` is NULL")
  has_times <- !is.null(data$variables$event)
  if (family == "cox" && !has_times) fail('family = "cox" needs `y` to be survival::Surv(time, status)')
  if (family != "cox" && has_times) fail('`y` holds survival times, which need family = "cox"')
}

folder_name <- function(tmpdir) {
  # A session's own folder may have been cleaned away during a long life.
  if (identical(tmpdir, tempdir())) tmpdir <- tempdir(check = TRUE)
  if (!is_string(tmpdir) || !dir.exists(tmpdir)) fail("`tmpdir` must name a folder that exists")
  tempfile("les-", normalizePath(tmpdir))
}

fold_lines <- function(foldid, n) {
  if (is.null(foldid)) return(NULL)
  check_length(foldid, n, "foldid")
  if (anyNA(foldid)) fail("`foldid` is missing in row ", which(is.na(foldid))[1])
  c("fold", if (is.numeric(foldid)) number_text(foldid) else as.integer(factor(foldid)))
}

group_weight_lines <- function(weights) {
  if (is.null(weights)) return(NULL)
  if (!is.numeric(weights) || is.null(names(weights))) {
    fail("`group.weights` must be numbers that are named by their groups, as in c(age = 0)")
  }
  c("group,weight", paste0('"', gsub('"', '""', names(weights), fixed = TRUE), '",', number_text(weights)))
}

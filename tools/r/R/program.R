# Finds, starts, follows and ends the program. No shell takes part.

# Sys.which() would start a shell.
find_executable <- function(name) {
  folders <- strsplit(Sys.getenv("PATH"), ":", fixed = TRUE)[[1]]
  paths <- if (grepl("/", name, fixed = TRUE)) path.expand(name) else file.path(folders[nzchar(folders)], name)
  paths <- paths[file.access(paths, 1) == 0 & !dir.exists(paths)]
  # Links stay as they are, since mpirun acts by the name that it is called by.
  if (length(paths) > 0) file.path(normalizePath(dirname(paths[1])), basename(paths[1]))
}

find_program <- function() {
  named <- Sys.getenv("LES")
  find_executable(if (nzchar(named)) named else "les") %||% fail(
    if (nzchar(named)) paste0("the variable LES is '", named, "', which is no program. ")
    else "the program les is not on the PATH. ",
    "To install it, run tools/quickstart in its source folder, or see docs/install.md there. ",
    'Then put it on the PATH, or name it: Sys.setenv(LES = "/path/to/build/les")'
  )
}

# The words that go before the program, and its environment.
as_launch <- function(ranks, launcher) {
  if (!is.null(ranks) && !is_count(ranks)) fail("`ranks` must be a whole number, 1 or more")
  count <- if (!is.null(ranks)) c("-n", number_text(ranks))
  if (is.null(launcher)) {
    if (is.null(ranks) || ranks == 1) return(list(env = untied_environment()))
    mpirun <- find_executable("mpirun") %||% fail("`ranks` needs mpirun on the PATH, or a `launcher`")
    # In an allocation, mpirun would spread the ranks over its nodes.
    return(list(words = c(mpirun, count), env = on_one_machine(untied_environment("SLURM_"))))
  }
  if (is_string(launcher) && is.null(find_executable(launcher))) {
    launcher <- scan(text = launcher, what = "", quiet = TRUE)
  }
  if (!is.character(launcher) || length(launcher) == 0 || anyNA(launcher)) {
    fail('`launcher` must be a program and its arguments, as in c("srun", "--mpi=pmix")')
  }
  found <- find_executable(launcher[1]) %||% fail("`launcher`: there is no program '", launcher[1], "'")
  list(words = c(found, launcher[-1], count))
}

# When srun or mpirun started R, the programs of its copies would otherwise join as one job.
untied_environment <- function(further_ties = NULL) {
  ties_by_mark <- c(OMPI_COMM_WORLD_SIZE = "OMPI_", PMIX_RANK = "PMIX_", PMI_RANK = "PMI_", SLURM_STEP_ID = "SLURM_STEP")
  # Outside the C locale, one value that is not valid text would stop Sys.getenv().
  locale <- Sys.getlocale("LC_CTYPE")
  on.exit(Sys.setlocale("LC_CTYPE", locale))
  Sys.setlocale("LC_CTYPE", "C")
  env <- unclass(Sys.getenv())
  for (start in c(further_ties, ties_by_mark[names(ties_by_mark) %in% names(env)])) {
    env <- env[!startsWith(names(env), start)]
  }
  env
}

# Adds the settings of tools/mpirun-local: shared memory, any number of ranks, also as root. Only Open MPI heeds them.
on_one_machine <- function(env) {
  settings <- c(
    OMPI_MCA_pml = "ob1", OMPI_MCA_btl = "self,vader", OMPI_MCA_oob_tcp_if_include = "lo",
    OMPI_MCA_rmaps_base_oversubscribe = "1", OMPI_MCA_hwloc_base_binding_policy = "none",
    # Open MPI 5 ignores the two above.
    PRTE_MCA_rmaps_default_mapping_policy = ":oversubscribe", PRTE_MCA_hwloc_default_binding_policy = "none",
    OMPI_ALLOW_RUN_AS_ROOT = "1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM = "1",
    OMPI_MCA_mpi_yield_when_idle = "1", OPENBLAS_NUM_THREADS = "1", HWLOC_COMPONENTS = "-gl,-opencl,-pci,-linuxio"
  )
  c(env, settings[!names(settings) %in% names(env)])
}

# Passes notes and progress to `tell` as they come. Returns the exit status and what else was said.
# Standard output goes to the file `printed`.
run_program <- function(words, launch, printed, tell) {
  child <- NULL
  on.exit(if (!is.null(child)) suspendInterrupts(end_process(child, patient = length(launch$words) > 0)))
  suspendInterrupts(child <- process$new(
    words[1], words[-1], stdout = printed, stderr = "|", encoding = "UTF-8", env = launch$env
  ))
  janitor <- start_janitor(c("kill", "-s", "TERM"), as.character(child$get_pid()))
  on.exit(if (!is.null(janitor)) janitor$kill(), add = TRUE)
  said <- character()
  has_trouble <- FALSE
  while (child$is_incomplete_error()) {
    ended <- !child$is_alive()
    # Something that a launcher left running may hold the pipe open.
    if (child$poll_io(200)[["error"]] == "timeout" && ended) break
    for (line in untagged(child$read_error_lines())) {
      said <- c(said, line)
      is_trouble <- grepl("^les: (warning|error)[: ]", line)
      has_trouble <- has_trouble || is_trouble
      # A launcher may say that it waits for nodes. After trouble it only repeats the exit status, at length.
      if (!is_trouble && (startsWith(line, "les: ") || !has_trouble)) tell(line)
    }
  }
  child$wait()
  # A launcher with a terminal of its own, as srun --pty, joins the two streams.
  joined <- if (length(launch$words) > 0 && file.exists(printed)) untagged(readLines(printed, warn = FALSE))
  said <- c(said, grep("^les: ", joined, value = TRUE))
  after <- function(label) sub(label, "", grep(label, said, value = TRUE))
  list(status = child$get_exit_status(), warnings = after("^les: warning: "),
       errors = after("^les: error( on rank [0-9]+)?: "), other = said[!startsWith(said, "les: ")])
}

# srun --label and mpirun --tag-output put the rank before each line.
untagged <- function(lines) {
  sub("^[][ ,0-9]+(<std(err|out)>)?[: ]*les: ", "les: ", iconv(lines, "UTF-8", "UTF-8", sub = "byte"))
}

# A launcher gets time to end its ranks, since those on other nodes are beyond our reach.
end_process <- function(child, patient) {
  if (child$is_alive()) {
    below <- tryCatch(ps::ps_children(child$as_ps_handle(), recursive = TRUE), error = function(gone) list())
    if (patient) {
      child$signal(tools::SIGTERM)
      child$wait(5000)
    }
    for (process in below) try(ps::ps_kill(process), silent = TRUE)
    child$kill(close_connections = FALSE)
  }
  close(child$get_error_connection())
}

# A process that runs `command` on `operand` if R is killed, which calls no on.exit(): xargs waits for the end of
# its input. processx's own supervisor would leave two files and two connections for the rest of the session.
start_janitor <- function(command, operand) {
  xargs <- find_executable("xargs")
  if (is.null(xargs)) return(NULL)
  janitor <- process$new(xargs, c("-0", command), stdin = "|")
  janitor$write_input(c(charToRaw(enc2native(operand)), as.raw(0)))
  janitor
}

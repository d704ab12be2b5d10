# These tests stand in for pip and the programs. The tests of the repository install the real ones.
skip_on_os("windows")

write_script <- function(path, ...) {
  writeLines(c("#!/bin/sh", ...), path)
  Sys.chmod(path, "755")
  path
}

test_that("a source is a path or a URL, and never a name", {
  clone <- new_test_folder()
  dir.create(file.path(clone, "clients", "python"), recursive = TRUE)
  file.create(file.path(clone, c("clients/python/pyproject.toml", "maltgrid.whl")))
  expect_equal(requirement_for(clone), file.path(clone, "clients/python"))
  expect_equal(requirement_for(file.path(clone, "maltgrid.whl")), file.path(clone, "maltgrid.whl"))
  expect_equal(requirement_for("https://host.invalid/m.whl"), "https://host.invalid/m.whl")
  expect_equal(requirement_for("git@host.invalid:a/m.git"), "git+ssh://git@host.invalid/a/m.git#subdirectory=clients/python")
  expect_equal(requirement_for("git+file:///m#subdirectory=clients/python"), "git+file:///m#subdirectory=clients/python")
  expect_error(requirement_for("maltgrid"), "no clone of maltgrid, git URL or wheel")

  expect_equal(recorded_source(list(RemoteType = "local", RemoteUrl = file.path(clone, "clients/r"))), clone)
  expect_equal(recorded_source(list(RemoteType = "xgit", RemoteUrl = "file:///m", RemoteSha = "abc")), "file:///m@abc")
  on_github <- list(RemoteType = "github", RemoteHost = "api.host.invalid", RemoteUsername = "a", RemoteRepo = "m", RemoteSha = "abc")
  expect_equal(recorded_source(on_github), "https://host.invalid/a/m@abc")
  expect_error(recorded_source(list()), "give source")
})

test_that("an installation takes the place of an old coordinator, and outlasts a failed one", {
  folder <- new_test_folder()
  before <- Sys.getenv(c("PATH", "R_USER_DATA_DIR", "MALTGRID_COORDINATOR"))
  on.exit(do.call(Sys.setenv, as.list(before)))
  Sys.setenv(PATH = paste(folder, before[["PATH"]], sep = ":"), R_USER_DATA_DIR = file.path(folder, "data"), MALTGRID_COORDINATOR = "")
  write_script(file.path(folder, "coordinator"), "echo --progress-json")
  expect_error(program(), "too old.*install_maltgrid")

  # The wheel is itself the program, which pip copies.
  write_script(file.path(folder, "python3"), '[ "$3" = --version ] || { mkdir "$6/bin" && cp "$7" "$6/bin/coordinator"; }')
  wheel <- write_script(file.path(folder, "good.whl"), 'if [ "$1" = fit ]; then echo --load-timeout; else mkdir "$3/stanli"; fi')
  installed <- install_maltgrid(wheel, quiet = TRUE)
  expect_equal(program(), installed)

  offline <- write_script(file.path(folder, "offline.whl"), 'echo --load-timeout; [ "$1" = fit ] || { echo no index; exit 1; }')
  expect_error(install_maltgrid(offline, quiet = TRUE), "installation failed.*no index")
  expect_error(install_maltgrid(write_script(file.path(folder, "old.whl"), "true"), quiet = TRUE), "too old")
  expect_equal(list.files(tools::R_user_dir("maltgrid")), "programs")
  expect_equal(list.files(dirname(installed)), c("coordinator", "stanli"))
})

# Evaluates R expressions for r_packages.py, one after another, until its input ends.
#
# A request is a line of JSON with an expression, a seed and the shapes of some named arrays. The
# arrays follow it, as doubles in column order. The reply is a line of JSON that starts with
# "reply ", which tells it from anything that a package prints.

suppressPackageStartupMessages({
  library(glasso)
  library(glmnet)
  library(knockoff)
  library(jsonlite)
})

# The variables that knockoff.filter selects. Its default statistic is held to one core.
run_filter <- function(X, y, q, knockoffs,
                       statistic = function(...) stat.glmnet_coefdiff(..., cores = 1)) {
  knockoff.filter(X, y, knockoffs = knockoffs, statistic = statistic, fdr = q)$selected
}

# create.gaussian(X, 0, Sigma) with its defaults. Replicates share Sigma, so its s is kept.
solved <- new.env()
exact_knockoffs <- function(Sigma) {
  if (!identical(Sigma, solved$Sigma)) {
    solved$s <- create.solve_asdp(Sigma)
    solved$Sigma <- Sigma
  }
  function(X) create.gaussian(X, rep(0, ncol(X)), Sigma, diag_s = solved$s)
}

equi_knockoffs <- function(Sigma) {
  function(X) create.gaussian(X, rep(0, ncol(X)), Sigma, method = "equi")
}

glasso_knockoffs <- function(rho) {
  function(X) create.gaussian(X, colMeans(X), glasso(cov(X), rho = rho)$w)
}

read_array <- function(shape, input) {
  values <- readBin(input, "double", prod(unlist(shape)))
  if (length(shape) == 2) matrix(values, shape[[1]]) else values
}

answer <- function(request, arrays) {
  warned <- character()
  note <- function(warning) {
    # knockoff asks for doParallel even when it is to use one core.
    if (!grepl("doParallel", conditionMessage(warning))) {
      warned <<- c(warned, conditionMessage(warning))
    }
    invokeRestart("muffleWarning")
  }
  set.seed(request$seed)
  value <- withCallingHandlers(
    eval(str2expression(request$expression), arrays, globalenv()),
    warning = note
  )
  toJSON(list(value = unname(value), warnings = warned), digits = NA)
}

input <- file("stdin", "rb")
while (length(line <- readLines(input, 1))) {
  request <- parse_json(line)
  arrays <- lapply(request$shapes, read_array, input)
  reply <- tryCatch(
    answer(request, arrays),
    error = function(error) toJSON(list(error = unbox(conditionMessage(error))))
  )
  cat("\nreply ", reply, "\n", sep = "")
  flush(stdout())
}

# Rscript fit.R FOLDER: fits each series in FOLDER/counts.csv, and writes FOLDER/tmb.csv.
# The template is compiled once, into the working folder.
library(TMB)
folder <- commandArgs(trailingOnly = TRUE)[1]
if (!file.exists(dynlib("theta_logistic"))) compile("theta_logistic.cpp", flags = "-O2 -g0")
dyn.load(dynlib("theta_logistic"))

fit_once <- function(log_count, gompertz) {
  noise <- log(sd(diff(log_count)) / 2)
  start <- list(
    theta = 1, log_alpha = log(0.3), log_K = mean(log_count), log_sigma = noise, log_tau = noise, state = log_count
  )
  model <- MakeADFun(
    list(log_count = log_count, gompertz = gompertz), start,
    map = if (gompertz) list(theta = factor(NA)) else list(),
    random = "state", DLL = "theta_logistic", silent = TRUE
  )
  best <- nlminb(model$par, model$fn, model$gr)
  sdreport(model)
  c(best, list(model = model))
}

cpu_seconds <- function() sum(proc.time()[1:2])

fit_timed <- function(rows) {
  seconds <- Inf
  for (again in 1:2) {
    began <- cpu_seconds()
    best <- tryCatch(suppressWarnings(fit_once(log(rows$abundance), rows$gompertz[1])), error = function(e) NULL)
    seconds <- min(seconds, cpu_seconds() - began)
  }
  failed <- is.null(best)
  began <- cpu_seconds()
  for (name in names(best$par)) {
    try(suppressWarnings(confint(tmbprofile(best$model, name, ystep = 0.5, trace = FALSE))), silent = TRUE)
  }
  data.frame(
    series = rows$series[1], seconds = seconds, profiled = seconds + cpu_seconds() - began,
    converged = !failed && best$convergence == 0,
    loglik = if (failed) NA else -best$objective, theta = if (failed) NA else unname(best$par["theta"])
  )
}

counts <- read.csv(file.path(folder, "counts.csv"))
write.csv(do.call(rbind, lapply(split(counts, counts$series), fit_timed)), file.path(folder, "tmb.csv"), row.names = FALSE)

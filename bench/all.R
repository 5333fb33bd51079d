# Regenerates docs/benchmarks.md. Name scripts to rerun only their sections:
#   Rscript bench/all.R speed billion
# The real data are read from EBKERNEL_DATA (docs/development.md).
source("tools/setup.R")
source("bench/common.R")
peers <- c("ebnm", "ashr", "limma", "lme4", "mashr", "flashier")
install_checkout(c(
  peers, "multtest", "mlmRev", "nycflights13", "dslabs", "future",
  "future.apply"
))

page <- "docs/benchmarks.md"
scripts <- c(
  "real", "shared", "computed", "raw", "counts", "records", "totals", "joint",
  "peers", "unseen", "calibration", "accuracy", "kernel", "speed", "growth",
  "billion"
)
asked <- commandArgs(trailingOnly = TRUE)
stopifnot(asked %in% scripts)
markers <- sprintf("<!-- bench/%s.R -->", scripts)

heading <- function() {
  processor <- grep("model name", readLines("/proc/cpuinfo"), value = TRUE)
  versions <- vapply(peers, function(peer) format(packageVersion(peer)), "")
  cat("# Benchmarks\n\n")
  write_text(
    "How ebkernel compares with ebnm, ashr, limma, lme4 and mashr.",
    "`Rscript bench/all.R` writes this page, on Linux; the designs are in",
    "`bench/`. These figures are from",
    length(processor), "virtual cores of an",
    paste0(sub(".*: ", "", processor[1]), ", with R ", getRversion(), ","),
    paste0(toString(paste(peers, versions)), "."),
    "ebkernel uses two threads unless a section says otherwise; the peers use",
    "one. Compare times only within a section."
  )
  write_text(
    "A *discovery* is a claim that a true value is positive, or that it is",
    "negative. Its sign is right or wrong, and a claim about a true zero is",
    "wrong. Methods are asked for at most 5% of wrong signs. *Coverage* is the",
    "share of the true values that lie within their intervals, and ± is a",
    "standard error."
  )
}

for (k in which(scripts %in% asked | length(asked) == 0)) {
  message("Running ", scripts[k])
  script <- sprintf("bench/%s.R", scripts[k])
  lines <- system(limited_rscript(script, 7200, 20), intern = TRUE)
  if (!is.null(attr(lines, "status"))) stop(script, " failed.")
  old <- if (file.exists(page)) readLines(page) else character()
  sections <- split(old, c(0, match(old, markers) |> na.omit())[
    cumsum(old %in% markers) + 1
  ])
  sections[["0"]] <- capture.output(heading())
  sections[[as.character(k)]] <- c(
    markers[k], "", lines,
    paste0("Measured with ebkernel ", packageVersion("ebkernel"), "."), ""
  )
  writeLines(unlist(sections[order(as.double(names(sections)))]), page)
}

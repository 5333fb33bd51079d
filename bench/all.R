# Regenerates docs/benchmarks.md. Name scripts to rerun only their sections:
#   Rscript bench/all.R kernel-speed billion
source("tools/setup.R")
source("bench/common.R")
peers <- c("ebnm", "ashr", "EbayesThresh", "mixsqp", "KernSmooth")
install_checkout(c(peers, "future", "future.apply"))

page <- "docs/benchmarks.md"
scripts <- c(
  "accuracy", "kernel-speed", "mixture-speed", "unequal-speed", "billion"
)
asked <- commandArgs(trailingOnly = TRUE)
stopifnot(asked %in% scripts)
markers <- sprintf("<!-- bench/%s.R -->", scripts)

heading <- function() {
  processor <- grep("model name", readLines("/proc/cpuinfo"), value = TRUE)
  versions <- vapply(peers, function(peer) format(packageVersion(peer)), "")
  cat("# Benchmarks\n\n")
  write_text(
    "`Rscript bench/all.R` writes this page; it takes about half an hour, on",
    "Linux. These figures are from", length(processor), "virtual cores of an",
    paste0(sub(".*: ", "", processor[1]), ", with R ", getRversion(), ","),
    paste0(toString(paste(peers, versions)), "."),
    "ebkernel uses two threads unless a section says otherwise; the peers use",
    "one. Compare times only within a section."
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
  sections[[as.character(k)]] <- c(markers[k], "", lines)
  writeLines(unlist(sections[order(names(sections))]), page)
}

# Other packages' results, and published tables.
source("bench/common.R")
source("bench/tables.R")
source("tests/testthat/helper-peers.R")
library(ebkernel)
options(warn = -1, ebkernel.threads = 1)

limma_signs <- function(fit) {
  bh_signs(c(fit$coefficients), c(fit$p.value))
}
compared <- function(designs, signs) {
  on_cores(designs, function(design) {
    averaged(10, function() {
      study <- design()
      fit <- ebnm_mixture(study$table)
      c(
        claims(our_signs(fit), study$mu)[-1],
        peer = claims(signs(study), study$mu)[-1]
      )
    })
  })
}
write_calls <- function(label, results, peer) {
  write_rows(
    label, results,
    "Right signs" = with_se(results, "right", 0),
    "Wrong, %" = with_se(results, "wrong"),
    "Peer's right signs" = fixed(results[, "peer.right"], 0),
    "Peer's wrong, %" = fixed(results[, "peer.wrong"])
  )
  results[, "right"] / results[, "peer.right"]
}
genes <- compared(limma_designs, function(study) limma_signs(study$table))
printed <- compared(printed_designs, function(study) {
  bh_signs(study$x, study$p)
})

cat("## Other packages' results, and published tables\n\n")
write_text(
  "Discoveries at 5%, in 10 draws of each design in",
  "`tests/testthat/helper-peers.R`. The peer of a limma fit is limma."
)
over_limma <- write_calls("limma fit", genes)
write_text(
  "The peer of a published table is Benjamini and Hochberg's procedure, on",
  "the printed p-values or on those of the unrounded ratios. At a floor of",
  "1/200 it can pass nothing."
)
over_bh <- write_calls("Table", printed)
check_target("Right signs over limma's", over_limma, at_least = 0.95)
check_target("Wrong signs from limma fits", genes[, "wrong"], 8)
floors <- grepl("loor", names(over_bh)) & is.finite(over_bh)
check_target("Right signs at a floor", over_bh[floors], at_least = 0.9)
check_target("Wrong signs from published tables", printed[, "wrong"], 8)

# Estimates each school's mean maths score from its first seven pupils, and
# checks the estimates against the school's other pupils.
library(ebkernel)

pupils <- nlme::MathAchieve
scores <- split(pupils$MathAch, as.character(pupils$School))
first <- lapply(scores, head, 7)
others <- vapply(scores, function(school) mean(school[-(1:7)]), 0)

x <- vapply(first, mean, 0)
s <- sqrt(mean(vapply(first, var, 0)) / 7)
fit <- ebnm_kernel(x, s)
print(summary(fit))

cat("\nMean squared error against the remaining pupils\n")
cat(sprintf("  Raw means:      %.2f\n", mean((x - others)^2)))
cat(sprintf("  Shrunken means: %.2f\n", mean((coef(fit) - others)^2)))

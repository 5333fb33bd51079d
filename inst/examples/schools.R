# Estimates each school's mean maths score from its first seven pupils, and
# checks the estimates against the school's other pupils.
library(ebkernel)

pupils <- nlme::MathAchieve
scores <- split(pupils$MathAch, as.character(pupils$School))
x <- sapply(scores, function(school) mean(school[1:7]))
s <- sqrt(mean(sapply(scores, var)) / 7)

fit <- ebnm_mixture(x, s)
print(summary(fit))
print(head(cbind(as.data.frame(fit)[1:4], confint(fit)), 3), digits = 3)

others <- sapply(scores, function(school) mean(school[-(1:7)]))
cat("\nMean squared error against the remaining pupils\n")
cat(sprintf("  Raw means:      %.2f\n", mean((x - others)^2)))
cat(sprintf("  Shrunken means: %.2f\n", mean((coef(fit) - others)^2)))

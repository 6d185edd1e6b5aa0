# The numbers in test_specification_against_peers.py, from urca 1.3-3 and uroot 2.1-2.
# Arguments: files with the transposed three_series("M") and three_series("Q"), without a header.
library(urca)
library(uroot)
files <- commandArgs(TRUE)
show <- function(name, x) cat(name, sprintf("%.6f", x), "\n")
for (k in 1:2) {
  season <- c(12, 4)[k]
  y <- ts(read.table(files[k]), frequency = season)
  for (trend in 0:1) {
    test <- hegy.test(y[, 1], c(1, trend, 1), "fixed", 2)
    show(paste("hegy", season, trend, paste(names(test$statistics), collapse = " ")), test$statistics)
    show("p", test$pvalues)
    test <- ca.jo(y, "trace", c("const", "trend")[trend + 1], 3, "transitory", season)
    show(paste("johansen", season, trend), rev(test@teststat))
    show("5%", rev(test@cval[, 2]))
  }
}
test <- ur.za(y[, 1], "intercept", 2)
show("za", c(test@teststat, test@bpoint))
show("normalised bias, 5%", sapply(c("c", "ct"), function(t) qunitroot(0.05, 300, t, "n")))
show("Phillips-Perron", ur.pp(y[, 3], "Z-alpha", "constant", use.lag = 4)@teststat)

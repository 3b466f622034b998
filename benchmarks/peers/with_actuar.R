# actuar's ruin(), with a premium of 1. The arguments are the family of the claims, its two parameters, the weights
# and the rates of the waits, and the stride between the points that are timed. Each point costs one matrix
# exponential, so their time is scaled up to all 10,000.
suppressMessages(library(actuar))
given <- commandArgs(trailingOnly = TRUE)
numbers <- lapply(strsplit(given[-1], ","), as.numeric)
claims <- setNames(numbers[1:2], c(if (given[1] == "Erlang") "shape" else "weights", "rate"))
waits <- if (length(numbers[[4]]) > 1) list(weights = numbers[[3]], rate = numbers[[4]]) else list(rate = numbers[[4]])
stride <- numbers[[5]]
points <- seq(0, 100, length.out = 10000)[seq(1, 10000, by = stride)]
clock <- function() sum(proc.time()[1:2])

start <- clock()
psi <- ruin(given[1], claims, "exponential", waits, premium.rate = 1, maxit = 10000)
built <- clock()
values <- psi(points)
seconds <- built - start + (clock() - built) * 10000 / length(points)
cat(sprintf("%.17g", c(seconds, values[seq(1, length(points), by = 99 / stride)])), "\n")

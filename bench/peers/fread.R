# Times data.table::fread on one thread. Prints the least of five readings of a CSV file, in seconds.
# Usage: Rscript bench/peers/fread.R FILE
file <- commandArgs(trailingOnly = TRUE)[1]
data.table::setDTthreads(1)
seconds <- replicate(5, system.time(data.table::fread(file, nThread = 1, showProgress = FALSE))[["elapsed"]])
cat(min(seconds), "\n")

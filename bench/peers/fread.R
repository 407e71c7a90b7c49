# Times data.table::fread on one thread. Prints the median seconds of five readings, after one that warms up.
# Usage: Rscript bench/peers/fread.R FILE
file <- commandArgs(trailingOnly = TRUE)[1]
data.table::setDTthreads(1)
seconds <- replicate(6, system.time(data.table::fread(file, nThread = 1, showProgress = FALSE))[["elapsed"]])
cat(median(seconds[-1]), "\n")

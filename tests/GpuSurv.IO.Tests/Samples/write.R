# Saves clean.csv as R users do. Run in this folder, in a UTF-8 locale.
d <- read.csv("clean.csv", encoding = "UTF-8")
d$smoker <- d$smoker == 1
write.csv(d, "r-write-csv.csv")
write.csv2(d, "r-write-csv2.csv")
write.table(d, "r-write-table.txt")
write.table(d, "r-write-table.tsv", sep = "\t", quote = FALSE)
write.csv(d, gzfile("r-write-csv.csv.gz"), row.names = FALSE)
write.csv(d, "r-latin1.csv", fileEncoding = "latin1")
data.table::fwrite(d, "r-fwrite.csv")

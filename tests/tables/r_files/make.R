# Writes the files in this folder, which tests/tables/test_r_objects.py reads.
# Run it here, with `Rscript make.R`. haven's and bit64's classes are built by hand.

base <- data.frame(dose = c(0.5, 1.5, 4, 2), cured = c(0L, 1L, 0L, NA))

m <- matrix(c(1.5, 2, 3, 4, NA, 6), 3, dimnames = list(NULL, c("u", "v")))
named <- m
dimnames(named) <- list(mouse = c("p", "q", "r"), gene = c("u", "v"))
saveRDS(unname(m), "bare_matrix.rds")

# The bytes of 64-bit integers, from their low and high halves: 2^32 + 5, -2, NA and 7.
halves <- c(5L, 1L, -2L, -1L, 0L, NA, 7L, 0L)
bits <- readBin(writeBin(halves, raw(), endian = "little"), "double", 4, endian = "little")

kinds <- base
kinds$big <- structure(bits, class = "integer64")
kinds$scaled <- scale(c(1, 3, 5, 7), center = 4, scale = 2)
kinds$rank <- 4:1
kinds$pair <- matrix(1:8, 4)
kinds$S <- survival::Surv(c(5, 8, 2, 9), c(1, 0, 1, 1))
kinds$added <- addNA(factor(c("b", NA, "a", "b")))
kinds$grade <- factor(c("low", "high", NA, "low"), c("low", "high"), ordered = TRUE)
kinds$flag <- c(TRUE, NA, FALSE, TRUE)
kinds$town <- c("Z\u00fcrich", NA, "Oslo", "Oslo")
kinds$day <- as.Date(c("2021-03-04", NA, "1969-12-31", "2000-01-01"))
rownames(kinds) <- c("p", "q", "r", "s")

spss <- c("haven_labelled_spss", "haven_labelled", "vctrs_vctr")
haven <- list(
  pain = structure(c(3, 1, 9, 2), labels = c(mild = 1, bad = 2, awful = 3, unasked = 9),
                   na_values = 9, class = c(spss, "double")),
  pay = structure(c(10L, 997L, 30L, 999L), na_range = c(990, Inf), class = c(spss, "integer")),
  unused = structure(c(1, 2, 3, 4), na_values = -1, class = c(spss, "double")),
  scale = structure(c(1, 4, 7, NA), labels = c(never = 1, always = 7), class = spss[-1]),
  sex = structure(c("m", "f", "x", NA), labels = c(male = "m", female = "f"), na_values = "x",
                  class = c(spss, "character"))
)
haven <- structure(haven, class = c("tbl_df", "tbl", "data.frame"), row.names = c(NA, -4L))

twice <- cbind(base, dose = 4:1)
lists <- base
lists$visits <- list(1, 1:2, 1:3, 1)
entry <- base
entry$S <- survival::Surv(1:4, 5:8, c(1, 0, 1, 1))
save(m, named, kinds, haven, twice, lists, entry, file = "tables.RData")

helper <- compiler::cmpfun(function(x, ...) mean(x) + 1)
model <- glm(cured ~ dose, binomial, base)
borrowed <- base::nlevels
formula <- cured ~ dose
save(helper, model, base, borrowed, formula, file = "workspace.RData", compress = "xz")
saveRDS(list(fit = model, data = base), "list.rds", compress = "xz")
saveRDS(base, "ascii.rds", ascii = TRUE, compress = FALSE)
save(base, file = "ascii.RData", ascii = TRUE, compress = "gzip")
bytes <- as.raw(1:3)
save(base, bytes, file = "raw.RData")

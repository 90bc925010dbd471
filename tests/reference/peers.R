# What R's own packages give on the reference samples. From this folder:
#   Rscript peers.R > peers.txt
say <- function(name, values) cat(name, ": ", paste(format(values, digits = 12, trim = TRUE), collapse = " "), "\n", sep = "")
cat("#", R.version.string, "| MASS", format(packageVersion("MASS")), "| Hmisc", format(packageVersion("Hmisc")), "\n")

# Thresholds, then slopes with their sign turned to the paper's.
weighted_polr <- function(formula, table, chance) {
  table$weight <- 1 / chance
  table <- table[!is.na(table$x), ]
  fit <- suppressWarnings(MASS::polr(formula, table, weights = weight, control = list(reltol = 1e-15, maxit = 5000)))
  c(fit$zeta, -coef(fit))
}
ods <- read.csv("ods.csv")
say("polr ods", weighted_polr(factor(y) ~ x + z1 + z2, ods, c(210 / 1125, 20 / 150, 20 / 75, 1)[ods$y]))
csods <- read.csv("csods.csv")
own <- as.matrix(csods[paste0("pi_", 1:4)])[cbind(seq_len(nrow(csods)), csods$y)]
say("polr csods", weighted_polr(factor(y) ~ x + z1 + z2, csods, own))
say("polr csods interaction", weighted_polr(factor(y) ~ x * z1 + z2, csods, own))

at <- c(-3, -0.7, 0.2, 1.1, 4)
spline <- function(name, values, count) {
  knots <- suppressWarnings(Hmisc::rcspline.eval(values, nk = count, knots.only = TRUE))
  say(paste("knots", name, count), knots)
  say(paste("rcs", name, count), t(Hmisc::rcspline.eval(at, knots = knots, inclx = TRUE)))
}
for (count in 3:7) spline("all", ods$z1, count)
for (count in 3:5) spline("sixty", ods$z1[1:60], count)
for (count in 3:5) spline("floor", pmax(ods$z1, 0), count)
for (count in 4:5) spline("both", pmin(pmax(ods$z1, -0.5), 1), count)

for (degree in 1:3) say(paste("bs", degree), t(splines::bs(ods$z1, df = 7, degree = degree, intercept = TRUE)[1:6, ]))

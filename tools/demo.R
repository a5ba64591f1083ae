# The main job, on the Mayo Clinic trial in primary biliary cholangitis. tools/demo runs this.

library(veribias)

pbc <- survival::pbc[!is.na(survival::pbc$stage), ]
pbc$true_stage <- cut(pbc$stage, c(0, 2, 3, 4), c("I-II", "III", "IV"))

# Everyone in the trial had a biopsy. Hide some, as if it had been kept for those who looked ill.
set.seed(1)
chance <- ifelse(pbc$bili / pbc$albumin > 0.6, 0.95, 0.3)
pbc$stage <- replace(pbc$true_stage, stats::runif(nrow(pbc)) > chance, NA)
cat(
  "Serum bilirubin against biopsy stage (survival::pbc). The biopsy is kept for 95% of the patients whose\n",
  "bilirubin is above 0.6 times their albumin and 30% of the others, and hidden for the rest.\n\n",
  sep = ""
)

corrected <- vb_roc(stage ~ bili, pbc, covariates = ~albumin)
fits <- list(
  Naive = update(corrected, method = "naive"), Corrected = corrected,
  `Full data` = vb_roc(true_stage ~ bili, pbc)
)
print(corrected)

cuts <- c(1, 3)
answers <- t(vapply(fits, function(fit) {
  vus <- vb_vus(fit)
  c(VUS = vus$estimate, low = vus$conf.low, high = vus$conf.high, coef(vb_accuracy(fit, cuts)))
}, double(6L)))
cat("\nThe VUS with its 95% interval, and the share of each class that cuts at 1 and 3 mg/dl get right:\n")
print(round(answers, 3L))

grDevices::png("veribias-demo.png", 800, 760, res = 110)
plot(corrected, cuts = cuts, main = "Bilirubin and biopsy stage")
invisible(grDevices::dev.off())
cat("\nThe surface is saved in", normalizePath("veribias-demo.png"), "\n")

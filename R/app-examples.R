# The examples: the `calls` that make each one's `data`, the `tab` that it is for, and that tab's `choices`.

app_examples <- function() {
  screened <- "Simulated. A biopsy was likelier after a high marker and at a higher age."
  wilms <- list(quote(study <- survival::nwtco), quote(readings <- c("favourable", "unfavourable")))
  list(
    stages = list(
      name = "Screening study, three stages", tab = "roc",
      about = screened,
      calls = list(quote(data <- veribias::screening[c("stage", "marker", "rival", "age")])),
      choices = list(marker = "marker", class = "stage", covariates = "age")
    ),
    disease = list(
      name = "Screening study, ill or not", tab = "roc",
      about = screened,
      calls = list(
        quote(data <- veribias::screening[c("marker", "rival", "age")]),
        quote(data$biopsy <- factor(veribias::screening$stage != "None", labels = c("Healthy", "Ill")))
      ),
      choices = list(marker = "marker", class = "biopsy", covariates = "age")
    ),
    wilms = list(
      name = "Wilms tumour histology", tab = "misclass",
      about = paste(
        "From the National Wilms Tumor Study (survival::nwtco). Each hospital read its own slides. The",
        "central laboratory's reading is shown here only for the study's random subcohort."
      ),
      calls = c(
        wilms,
        quote(data <- data.frame(
          local = factor(study$instit, labels = readings),
          central = factor(ifelse(study$in.subcohort, study$histol, NA), labels = readings),
          stage = factor(study$stage > 2, labels = c("I-II", "III-IV")), age_months = study$age
        ))
      ),
      choices = list(recorded = "local", truth = "central", exposure = "stage")
    ),
    relapse = list(
      name = "Wilms tumour relapse", tab = "regress",
      about = paste(
        "From the National Wilms Tumor Study (survival::nwtco). The central laboratory's reading is shown",
        "here only for the children who relapsed and the study's random subcohort."
      ),
      calls = c(
        wilms,
        quote(data <- data.frame(
          relapse = factor(study$rel, labels = c("no", "yes")), days = study$edrel,
          central = factor(ifelse(study$in.subcohort | study$rel == 1, study$histol, NA), labels = readings),
          local = factor(study$instit, labels = readings),
          stage = factor(study$stage > 2, labels = c("I-II", "III-IV")), age_years = round(study$age / 12, 1)
        ))
      ),
      choices = list(
        family = "cox", time = "days", outcome = "relapse", covariates = c("central", "stage", "age_years"),
        proxy = "local"
      )
    ),
    tracing = list(
      name = "HIV programme with traced drop-outs", tab = "hazards",
      about = "Simulated. Some patients recorded as drop-outs had died; 30% of drop-outs were traced.",
      calls = list(
        quote(set.seed(1)),
        quote(
          data <- vb_simulate("mpofu_hazards_tracing", 5000)[c("time", "recorded", "truth", "male", "cd4")]
        )
      ),
      choices = list(
        time = "time", recorded = "recorded", truth = "truth", covariates = c("male", "cd4"),
        trusted = "death"
      )
    ),
    histology = list(
      name = "Wilms tumour labels", tab = "confusion",
      about = paste(
        "From the National Wilms Tumor Study (survival::nwtco). Each hospital's label is verified here",
        "only for the children who relapsed and the study's random subcohort."
      ),
      calls = list(quote(data <- with(survival::nwtco, data.frame(
        local = c("favourable", "unfavourable")[instit], relapse = c("no", "yes")[rel + 1],
        central = c("favourable", "unfavourable")[ifelse(in.subcohort | rel == 1, histol, NA)]
      )))),
      choices = list(truth = "central", labels = "local", covariates = "relapse")
    ),
    cohort = list(
      name = "Breast cancer subtypes", tab = "subtypes",
      about = "Simulated after Miao and others (2014). Many cases lack a grade or a receptor status.",
      calls = list(
        quote(set.seed(1)),
        quote(
          data <- vb_simulate("miao_subtypes_cohort")[c("case", "weight_gain", "grade", "stage", "er", "pr")]
        )
      ),
      choices = list(status = "case", factors = "weight_gain", traits = c("grade", "stage", "er", "pr"))
    )
  )
}

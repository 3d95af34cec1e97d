title: Kidney cancer (C64-C65)
prevalence:
  file: prevalence.csv
  evidence: estimated
  source: >-
    What the incidence, case fatality and any remission here imply; `microsim fit prevalence`.
incidence:
  file: incidence.csv
  unit: probability
  evidence: estimated
  source: >-
    Public Health Scotland, cancer registrations 2015-17; `microsim fit curve`. The deprivation gradient is assumed to
    be that of all cancer deaths (National Records of Scotland, 2015-17); `microsim fit gradient`.
incidence_among: everyone
case_fatality:
  file: case_fatality.csv
  unit: probability
  evidence: estimated
  source: >-
    Survival model 2, with its level by age fitted to Public Health Scotland's cancer deaths in 2015-17 and its fall
    after diagnosis from assumed survival at 1 and 5 years and predicted English survival at 10; `microsim fit
    survival`.
remission:
  rows:
    - {years_since_diagnosis: 0, value: 0}
    - {years_since_diagnosis: 10, value: 1}
  unit: probability
  evidence: assumed
  source: >-
    Those alive ten years after diagnosis are counted as cured.
mortality:
  file: mortality.csv
  unit: probability
  evidence: estimated
  source: >-
    The deaths that the incidence and case fatality here give; `microsim fit prevalence`.
relative_risks:
  smoking:
    relative_risk:
      rows:
        - {level: current, value: {distribution: lognormal, median: 1.35, interval: [1.13, 1.60]}}
      evidence: published
      source: >-
        Cumberbatch et al. 2016; 95% interval 1.13 to 1.60. As listed in the University of Sheffield's tobalcepi.
        Decay read back from the tables of vivarium_unimelb_tobacco_intervention_comparison.
    decay: {rate: 0.0386, age_slope: 0.0}
  bmi:
    relative_risk:
      rows:
        - {sex: female, value: {distribution: lognormal, median: 1.34, log_se: 0.034}}
        - {sex: male, value: {distribution: lognormal, median: 1.24, log_se: 0.039}}
      evidence: published
      source: >-
        PRIMEtime-CE Obesity model's inputs; women standard error 0.034, men standard error 0.039. The range of BMI
        and the lag are assumed.
    per: 5
    above: 22
    up_to: 45
    lag: 10
utility:
  value: {distribution: beta, mean: 0.939, se: 0.052, draw: kidney_cancer_utility}
  evidence: estimated
  source: >-
    One minus the EQ-5D decrement in the PRIMEtime-CE Obesity model's inputs (0.048) over 0.79, the norm at ages 65 to
    74; standard error 0.052.
costs:
  healthcare:
    per_case:
      rows:
        - {years_since_diagnosis: 0, value: 21020}
        - {years_since_diagnosis: 1, value: 3960}
        - {years_since_diagnosis: 5, value: 2170}
      evidence: assumed
      source: >-
        Taken to be that of colorectal cancer. Means over ages and years since diagnosis of the University of
        Liverpool, workHORSE model's inputs. Their price year is not stated and is taken as 2019.
      price_year: 2019
      currency: GBP
  primary_care:
    per_case:
      value: 120
      evidence: assumed
      source: >-
        4 more appointments a year, at £30 each.
      price_year: 2019
      currency: GBP

title: Oesophageal cancer (C15)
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
    after diagnosis from English net survival at 1 and 5 years (National Cancer Registration and Analysis Service,
    2012-16) and an assumed figure at 10; `microsim fit survival`.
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
        - {level: current, value: {distribution: lognormal, median: 2.98, log_se: 0.087}}
      evidence: estimated
      source: >-
        Prabhu et al. 2013 (squamous, 4.21, 95% interval 3.13 to 5.66) and Tramacere et al. 2011 (adenocarcinoma,
        2.32, 95% interval 1.96 to 2.75), with cases assumed to be 35% squamous and 65% adenocarcinoma in the
        unexposed. As listed in the University of Sheffield's tobalcepi. Decay read back from the tables of
        vivarium_unimelb_tobacco_intervention_comparison.
    decay: {rate: 0.05374, age_slope: 0.0}
  alcohol:
    relative_risk:
      file: alcohol.csv
      evidence: estimated
      source: >-
        Bagnardi et al. 2015, Alcohol consumption and site-specific cancer risk, for squamous cancer alone, with cases
        assumed to be 35% squamous and 65% adenocarcinoma in the unexposed. Formula as given in the University of
        Sheffield's tobalcepi, evaluated by `make data` up to 100 grams a day. Lag from Holmes et al. 2012, as given
        there.
    lag: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1]
utility:
  value: {distribution: beta, mean: 0.911, se: 0.134, draw: stomach_cancer_utility}
  evidence: assumed
  source: >-
    Taken to be that of stomach cancer. One minus the EQ-5D decrement in the PRIMEtime-CE Obesity model's inputs
    (0.071) over 0.79, the norm at ages 65 to 74; standard error 0.134.
costs:
  healthcare:
    per_case:
      rows:
        - {years_since_diagnosis: 0, value: 15220}
        - {years_since_diagnosis: 1, value: 4130}
        - {years_since_diagnosis: 5, value: 3250}
      evidence: assumed
      source: >-
        Taken to be that of lung cancer. Means over ages and years since diagnosis of the University of Liverpool,
        workHORSE model's inputs. Their price year is not stated and is taken as 2019.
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

title: Breast cancer in women (C50)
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
    Public Health Scotland, cancer registrations 2015-17; `microsim fit curve`. The deprivation gradient is that of
    English incidence in the University of Liverpool, workHORSE model's inputs; `microsim fit gradient`.
incidence_among: everyone
case_fatality:
  file: case_fatality.csv
  unit: probability
  evidence: estimated
  source: >-
    Survival model 2, with its level by age fitted to Public Health Scotland's cancer deaths in 2015-17 and its fall
    after diagnosis from English net survival at 1 and 5 years (National Cancer Registration and Analysis Service,
    2012-16) and predicted English survival at 10; `microsim fit survival`.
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
  bmi:
    relative_risk:
      rows:
        - {age: 0, age_end: 49, value: 1}
        - {age: 50, age_end: 110, value: {distribution: lognormal, median: 1.12, log_se: 0.018}}
      evidence: published
      source: >-
        PRIMEtime-CE Obesity model's inputs; standard error 0.018; applied from age 50. The range of BMI and the lag
        are assumed.
    per: 5
    above: 22
    up_to: 45
    lag: 10
  alcohol:
    relative_risk:
      file: alcohol.csv
      evidence: published
      source: >-
        Bagnardi et al. 2015, Alcohol consumption and site-specific cancer risk. Formula as given in the University of
        Sheffield's tobalcepi, evaluated by `make data` up to 100 grams a day. Lag from Holmes et al. 2012, as given
        there.
    lag: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1]
  inactivity:
    relative_risk:
      rows:
        - {level: some, value: &inactive {distribution: lognormal, median: 1.33, interval: [1.26, 1.42]}}
        - {level: low, value: *inactive}
        - {level: inactive, value: *inactive}
      evidence: published
      source: >-
        Lee et al. 2012, Effect of physical inactivity on major non-communicable diseases worldwide; 95% interval 1.26
        to 1.42. It applies to all who do not meet the guideline. The lag is assumed.
    lag: 10
utility:
  value: {distribution: beta, mean: 0.975, se: 0.018}
  evidence: estimated
  source: >-
    One minus the EQ-5D decrement in the PRIMEtime-CE Obesity model's inputs (0.019) over 0.79, the norm at ages 65 to
    74; standard error 0.018.
costs:
  healthcare:
    per_case:
      rows:
        - {years_since_diagnosis: 0, value: 12600}
        - {years_since_diagnosis: 1, value: 2720}
        - {years_since_diagnosis: 5, value: 1920}
      evidence: estimated
      source: >-
        Means over ages and years since diagnosis of the University of Liverpool, workHORSE model's inputs. Their
        price year is not stated and is taken as 2019.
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

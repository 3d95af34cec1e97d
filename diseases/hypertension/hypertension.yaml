title: Diagnosed hypertension (I10-I15)
prevalence:
  file: prevalence.csv
  evidence: assumed
  source: >-
    What the incidence, case fatality and any remission here imply; `microsim fit prevalence`.
incidence:
  file: incidence.csv
  unit: probability
  evidence: assumed
  source: >-
    An assumed shape by age (`microsim fit curve`), scaled so that `microsim fit prevalence` gives 25% of people aged
    16 and over (ScotPHO, Scottish Health Survey 2014/15, doctor-diagnosed).
incidence_among: at_risk
case_fatality:
  value: 0
  unit: probability
  evidence: assumed
  source: >-
    Deaths that follow from it are counted under other causes.
relative_risks:
  bmi:
    relative_risk:
      value: {distribution: lognormal, median: 1.49, interval: [1.41, 1.58]}
      evidence: published
      source: >-
        Jayedi et al. 2018, Body mass index, abdominal adiposity, weight gain and risk of developing hypertension; 95%
        interval 1.41 to 1.58. The range of BMI and the lag are assumed.
    per: 5
    above: 22
    up_to: 45
    lag: 4
  alcohol:
    relative_risk:
      rows:
        - {sex: female, dose: 0, value: 1}
        - {sex: female, dose: 18, value: {distribution: lognormal, median: 0.94, interval: [0.88, 1.01]}}
        - {sex: female, dose: 42, value: &heavy {distribution: lognormal, median: 1.42, interval: [1.22, 1.66]}}
        - {sex: female, dose: 72, value: *heavy}
        - {sex: male, dose: 0, value: 1}
        - {sex: male, dose: 18, value: {distribution: lognormal, median: 1.19, interval: [1.07, 1.31]}}
        - {sex: male, dose: 42, value: {distribution: lognormal, median: 1.51, interval: [1.30, 1.76]}}
        - {sex: male, dose: 72, value: {distribution: lognormal, median: 1.74, interval: [1.35, 2.24]}}
      evidence: published
      source: >-
        Roerecke et al. 2018, Sex-specific associations between alcohol consumption and incidence of hypertension, at
        assumed doses within its bands of 12-gram drinks. By row, women 95% interval 0.88 to 1.01, 95% interval 1.22
        to 1.66; men 95% interval 1.07 to 1.31, 95% interval 1.30 to 1.76, 95% interval 1.35 to 2.24. Lag from Holmes
        et al. 2012, as given in the University of Sheffield's tobalcepi.
    lag: [0.224, 0.179, 0.143, 0.115, 0.092, 0.073, 0.059, 0.047, 0.038, 0.03]
utility:
  value: 1
  evidence: assumed
  source: >-
    It has no symptoms of its own.
costs:
  healthcare:
    per_case:
      value: 0
      evidence: assumed
      source: >-
        It is managed in primary care.
      price_year: 2019
      currency: GBP
  primary_care:
    per_case:
      value: 72
      evidence: published
      source: >-
        University of Liverpool, workHORSE model's inputs. Their price year is not stated and is taken as 2019.
      price_year: 2019
      currency: GBP

title: Cirrhosis and chronic liver disease (K70, K73, K74)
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
    An assumed shape by age (`microsim fit curve`), scaled to 37.5 per 100,000 adults, 57.9% of them men (Ratib et al.
    2014, Occurrence of liver cirrhosis in England). The deprivation gradient is that of alcohol-specific deaths
    (National Records of Scotland, 2015-17); `microsim fit gradient`.
incidence_among: everyone
case_fatality:
  file: case_fatality.csv
  unit: probability
  evidence: estimated
  source: >-
    Survival model 1, with its level fitted to 22.5 deaths per 100,000 men and 11.0 per 100,000 women (Public Health
    Scotland, standardised rates for 2020, little changed since 2016) and its fall after diagnosis from Ratib et al.
    2014, 1 and 5 year survival estimates for people with cirrhosis of the liver in England; `microsim fit survival`.
mortality:
  file: mortality.csv
  unit: probability
  evidence: assumed
  source: >-
    The deaths that the incidence and case fatality here give; `microsim fit prevalence`.
relative_risks:
  bmi:
    relative_risk:
      value: {distribution: lognormal, median: 1.79, log_se: 0.077}
      evidence: published
      source: >-
        PRIMEtime-CE Obesity model's inputs; standard error 0.077. The range of BMI and the lag are assumed.
    per: 5
    above: 22
    up_to: 45
    lag: 4
  alcohol:
    relative_risk:
      file: alcohol.csv
      evidence: published
      source: >-
        Rehm et al. 2010. Formula as given in the University of Sheffield's tobalcepi, evaluated by `make data` up to
        100 grams a day. Lag from Holmes et al. 2012, as given there.
    lag: [0.202, 0.162, 0.129, 0.104, 0.083, 0.066, 0.053, 0.042, 0.034, 0.027, 0.022, 0.017, 0.014, 0.011, 0.009,
      0.007, 0.006, 0.005, 0.004, 0.003]
utility:
  value: {distribution: beta, mean: 0.895, se: 0.040}
  evidence: estimated
  source: >-
    One minus the EQ-5D decrement in the PRIMEtime-CE Obesity model's inputs (0.083) over 0.79, the norm at ages 65 to
    74; standard error 0.040.
costs:
  healthcare:
    per_case:
      value: 314
      evidence: published
      source: >-
        PRIMEtime-CE Obesity model's inputs, whose costs run far below workHORSE's. Their price year is not stated and
        is taken as 2017.
      price_year: 2017
      currency: GBP
  primary_care:
    per_case:
      value: 120
      evidence: assumed
      source: >-
        4 more appointments a year, at £30 each.
      price_year: 2019
      currency: GBP

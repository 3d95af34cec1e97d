title: Diagnosed type 2 diabetes (E11)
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
    An assumed shape by age (`microsim fit curve`), scaled so that `microsim fit prevalence` gives 7.3% of men and
    5.3% of women aged 25 and over, with the deprivation gradient of the same source: the Scottish IMPACT-SEC model's
    technical appendix, Table K, 2010 (diabetes of any type).
incidence_among: at_risk
case_fatality:
  file: case_fatality.csv
  uncertainty: {distribution: lognormal, cv: 0.035, by: [sex]}  # that of the excess in the ratios below
  unit: probability
  evidence: assumed
  source: >-
    Half of the excess over all-cause mortality (the bundled Scottish life table for 2016), the rest being assumed to
    come through heart disease and stroke. The mortality ratio is 1.38 in men (95% interval 1.36 to 1.41) and 1.49 in
    women (95% interval 1.45 to 1.52): Read et al. 2016, Trends in type 2 diabetes incidence and mortality in Scotland
    between 2004 and 2013.
mortality:
  file: mortality.csv
  unit: probability
  evidence: assumed
  source: >-
    The deaths that the incidence and case fatality here give; `microsim fit prevalence`.
relative_risks:
  smoking:
    relative_risk:
      rows:
        - {level: current, value: {distribution: lognormal, median: 1.37, interval: [1.33, 1.42]}}
      evidence: published
      source: >-
        Pan et al. 2015; 95% interval 1.33 to 1.42. As listed in the University of Sheffield's tobalcepi. Decay read
        back from the tables of vivarium_unimelb_tobacco_intervention_comparison.
    decay: {rate: 0.02481, age_slope: 0.0}
  bmi:
    relative_risk:
      value: {distribution: lognormal, median: 2.16, log_se: 0.067}
      evidence: published
      source: >-
        PRIMEtime-CE Obesity model's inputs; standard error 0.067. The range of BMI and the lag are assumed.
    per: 5
    above: 22
    up_to: 45
    lag: 4
  alcohol:
    relative_risk:
      file: alcohol.csv
      evidence: published
      source: >-
        Knott et al. 2015. Formula as given in the University of Sheffield's tobalcepi, evaluated by `make data` up to
        100 grams a day. Lag from Holmes et al. 2012, as given there.
    lag: [0.224, 0.179, 0.143, 0.115, 0.092, 0.073, 0.059, 0.047, 0.038, 0.03]
  inactivity:
    relative_risk:
      rows:
        - {level: some, value: &inactive {distribution: lognormal, median: 1.2, interval: [1.10, 1.33]}}
        - {level: low, value: *inactive}
        - {level: inactive, value: *inactive}
      evidence: published
      source: >-
        Lee et al. 2012, Effect of physical inactivity on major non-communicable diseases worldwide; 95% interval 1.10
        to 1.33. It applies to all who do not meet the guideline. The lag is assumed.
    lag: 4
utility:
  value: {distribution: beta, mean: 0.91, se: 0.006}
  evidence: estimated
  source: >-
    One minus the EQ-5D decrement in the PRIMEtime-CE Obesity model's inputs (0.071) over 0.79, the norm at ages 65 to
    74; standard error 0.006.
costs:
  healthcare:
    per_case:
      value: 586
      evidence: published
      source: >-
        University of Liverpool, workHORSE model's inputs. Their price year is not stated and is taken as 2019.
      price_year: 2019
      currency: GBP
  primary_care:
    per_case:
      value: 150
      evidence: assumed
      source: >-
        5 more appointments a year, at £30 each.
      price_year: 2019
      currency: GBP

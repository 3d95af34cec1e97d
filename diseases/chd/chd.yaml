title: Coronary heart disease (I20-I25)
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
    What keeps English prevalence by age, sex and deprivation (University of Liverpool, workHORSE model's inputs;
    `microsim fit curve`) steady, given Scottish deaths; `microsim fit incidence`.
incidence_among: at_risk
case_fatality:
  file: case_fatality.csv
  unit: probability
  evidence: estimated
  source: >-
    Survival model 1, fitted to English mortality by age (workHORSE) scaled to Public Health Scotland's coronary heart
    disease deaths in 2015-17, with National Records of Scotland's deprivation gradient; `microsim fit gradient`,
    `microsim fit survival`. The ratio of the first year's hazard to later years' is assumed.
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
        - {level: current, sex: female, age: 0, age_end: 64,
           value: {distribution: lognormal, median: 3.93, interval: [2.56, 6.05]}}
        - {level: current, sex: female, age: 65, age_end: 110, value: 1.95}
        - {level: current, sex: male, age: 0, age_end: 64,
           value: {distribution: lognormal, median: 3.18, interval: [2.34, 4.33]}}
        - {level: current, sex: male, age: 65, age_end: 110, value: 1.96}
      evidence: published
      source: >-
        Rostron 2013; under 65, women 95% interval 2.56 to 6.05, men 95% interval 2.34 to 4.33. As listed in the
        University of Sheffield's tobalcepi. Decay read back from the tables of
        vivarium_unimelb_tobacco_intervention_comparison.
    decay: {rate: 0.2423, age_slope: 0.05822}
  bmi:
    relative_risk:
      rows:
        - {age: 0, age_end: 59, value: {distribution: lognormal, median: 1.5, log_se: 0.039}}
        - {age: 60, age_end: 69, value: {distribution: lognormal, median: 1.4, log_se: 0.031}}
        - {age: 70, age_end: 79, value: {distribution: lognormal, median: 1.31, log_se: 0.033}}
        - {age: 80, age_end: 110, value: {distribution: lognormal, median: 1.3, log_se: 0.055}}
      evidence: published
      source: >-
        PRIMEtime-CE Obesity model's inputs; by row, standard error 0.039, 0.031, 0.033, 0.055. The range of BMI and
        the lag are assumed.
    per: 5
    above: 22
    up_to: 45
    lag: 4
  alcohol:
    relative_risk:
      file: alcohol.csv
      evidence: published
      source: >-
        Roerecke and Rehm 2012, without the loss of protection in those who binge. Formula as given in the University
        of Sheffield's tobalcepi, evaluated by `make data` up to 100 grams a day. Lag from Holmes et al. 2012, as
        given there.
    lag: [0.31, 0.216, 0.151, 0.106, 0.074, 0.052, 0.036, 0.025, 0.018, 0.012]
  inactivity:
    relative_risk:
      rows:
        - {level: some, value: &inactive {distribution: lognormal, median: 1.16, interval: [1.04, 1.30]}}
        - {level: low, value: *inactive}
        - {level: inactive, value: *inactive}
      evidence: published
      source: >-
        Lee et al. 2012, Effect of physical inactivity on major non-communicable diseases worldwide; 95% interval 1.04
        to 1.30. It applies to all who do not meet the guideline. The lag is assumed.
    lag: 4
  diabetes:
    relative_risk:
      rows:
        - {sex: female, value: {distribution: lognormal, median: 2.82, interval: [2.35, 3.38]}}
        - {sex: male, value: {distribution: lognormal, median: 2.16, interval: [1.82, 2.56]}}
      evidence: published
      source: >-
        Peters, Huxley and Woodward 2014, Diabetes as risk factor for incident coronary heart disease in women
        compared with men; women 95% interval 2.35 to 3.38, men 95% interval 1.82 to 2.56.
utility:
  rows:
    - {years_since_diagnosis: 0, value: {distribution: beta, mean: 0.921, se: 0.017}}
    - {years_since_diagnosis: 1, value: {distribution: beta, mean: 0.953, se: 0.033}}
  evidence: estimated
  source: >-
    One minus the EQ-5D decrement in the PRIMEtime-CE Obesity model's inputs (0.063 then 0.037) over 0.79, the norm at
    ages 65 to 74; standard error 0.017 in the year of diagnosis, standard error 0.033 later.
costs:
  healthcare:
    per_case:
      value: 1667
      evidence: published
      source: >-
        University of Liverpool, workHORSE model's inputs. Their price year is not stated and is taken as 2019.
      price_year: 2019
      currency: GBP
  primary_care:
    per_case:
      value: 190
      evidence: published
      source: >-
        Zhou et al. 2023, Prediction models for individual-level healthcare costs associated with cardiovascular
        events in the UK: the excess after a myocardial infarction.
      price_year: 2020
      currency: GBP

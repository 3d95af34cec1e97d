title: Stroke and other cerebrovascular disease (I60-I69)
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
    Survival model 1, fitted to English mortality by age (workHORSE) scaled to Public Health Scotland's
    cerebrovascular deaths in 2015-17, with National Records of Scotland's deprivation gradient; `microsim fit
    gradient`, `microsim fit survival`. The ratio of the first year's hazard to later years' is assumed.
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
        - {level: current, sex: female, value: {distribution: lognormal, median: 1.83, interval: [1.58, 2.12]}}
        - {level: current, sex: male, value: {distribution: lognormal, median: 1.57, interval: [1.49, 1.88]}}
      evidence: published
      source: >-
        Peters et al. 2013; women 95% interval 1.58 to 2.12, men 95% interval 1.49 to 1.88. As listed in the
        University of Sheffield's tobalcepi. Decay read back from the tables of
        vivarium_unimelb_tobacco_intervention_comparison.
    decay: {rate: 0.3195, age_slope: 0.01648}
  bmi:
    relative_risk:
      rows:
        - {age: 0, age_end: 59, value: {distribution: lognormal, median: 1.76, log_se: 0.075}}
        - {age: 60, age_end: 69, value: {distribution: lognormal, median: 1.49, log_se: 0.056}}
        - {age: 70, age_end: 79, value: {distribution: lognormal, median: 1.33, log_se: 0.056}}
        - {age: 80, age_end: 110, value: {distribution: lognormal, median: 1.1, log_se: 0.083}}
      evidence: published
      source: >-
        PRIMEtime-CE Obesity model's inputs; by row, standard error 0.075, 0.056, 0.056, 0.083. The range of BMI and
        the lag are assumed.
    per: 5
    above: 22
    up_to: 45
    lag: 4
  alcohol:
    relative_risk:
      file: alcohol.csv
      evidence: estimated
      source: >-
        Patra et al. 2010, with strokes assumed to be 85% ischaemic and 15% haemorrhagic in abstainers. Formula as
        given in the University of Sheffield's tobalcepi, evaluated by `make data` up to 100 grams a day. Lag from
        Holmes et al. 2012, as given there.
    lag: [0.31, 0.216, 0.151, 0.106, 0.074, 0.052, 0.036, 0.025, 0.018, 0.012]
  inactivity:
    relative_risk:
      rows:
        - {level: some, value: 1.18}
        - {level: low, value: 1.18}
        - {level: inactive, value: 1.18}
      evidence: published
      source: >-
        Ding et al., as tabulated in the Journal of Epidemiology and Community Health; no interval is given. It
        applies to all who do not meet the guideline. The lag is assumed.
    lag: 4
  diabetes:
    relative_risk:
      rows:
        - {sex: female, value: {distribution: lognormal, median: 2.28, interval: [1.93, 2.69]}}
        - {sex: male, value: {distribution: lognormal, median: 1.83, interval: [1.60, 2.08]}}
      evidence: published
      source: >-
        Peters, Huxley and Woodward 2014, Diabetes as a risk factor for stroke in women compared with men; women 95%
        interval 1.93 to 2.69, men 95% interval 1.60 to 2.08.
utility:
  rows:
    - {years_since_diagnosis: 0, value: {distribution: beta, mean: 0.852, se: 0.015}}
    - {years_since_diagnosis: 1, value: {distribution: beta, mean: 0.907, se: 0.031}}
  evidence: estimated
  source: >-
    One minus the EQ-5D decrement in the PRIMEtime-CE Obesity model's inputs (0.117 then 0.073) over 0.79, the norm at
    ages 65 to 74; standard error 0.015 in the year of diagnosis, standard error 0.031 later.
costs:
  healthcare:
    per_case:
      rows:
        - {years_since_diagnosis: 0, value: 10603}
        - {years_since_diagnosis: 1, value: 5569}
      evidence: published
      source: >-
        University of Liverpool, workHORSE model's inputs. Their price year is not stated and is taken as 2019.
      price_year: 2019
      currency: GBP
  primary_care:
    per_case:
      value: 360
      evidence: published
      source: >-
        Zhou et al. 2023, Prediction models for individual-level healthcare costs associated with cardiovascular
        events in the UK: the excess after a stroke.
      price_year: 2020
      currency: GBP

title: Diagnosed chronic obstructive pulmonary disease (J40-J44)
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
    What keeps prevalence steady, given Scottish deaths; `microsim fit incidence`. Prevalence has an assumed shape by
    age (`microsim fit curve`) and deprivation, scaled to 18.3 per 1,000 men and 19.8 per 1,000 women (ScotPHO,
    Practice Team Information 2012/13).
incidence_among: at_risk
case_fatality:
  file: case_fatality.csv
  unit: probability
  evidence: estimated
  source: >-
    Survival model 0: mortality over prevalence; `microsim fit survival`. English mortality by age (University of
    Liverpool, workHORSE model's inputs) is scaled to National Records of Scotland's standardised rates by sex and
    deprivation, 2015-17.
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
        - {level: current, value: {distribution: lognormal, median: 4.01, interval: [3.18, 5.05]}}
      evidence: published
      source: >-
        Jayes et al. 2016; 95% interval 3.18 to 5.05. As listed in the University of Sheffield's tobalcepi. Decay read
        back from the tables of vivarium_unimelb_tobacco_intervention_comparison.
    decay: {rate: 0.2033, age_slope: 0.03087}
utility:
  value: 0.88
  evidence: assumed
  source: >-
    A little below that of the years after a stroke.
costs:
  healthcare:
    per_case:
      value: 2404
      evidence: published
      source: >-
        University of Liverpool, workHORSE model's inputs. Their price year is not stated and is taken as 2019.
      price_year: 2019
      currency: GBP
  primary_care:
    per_case:
      value: 180
      evidence: assumed
      source: >-
        6 more appointments a year, at £30 each.
      price_year: 2019
      currency: GBP

model: individual
title: A made-up town
start: 2020
years: 3
people: 20000
seed: 7
age_bands: [0, 60]
histories: 4
plugins: [inputs/individual/screening.py]
population:
  name: town
  people: {file: inputs/individual/people.csv, evidence: assumed, source: made up}
  mortality: {value: 0.02, unit: probability}
risk_factors:
  smoking:
    kind: transitions
    levels: [never, current, ex]
    former: {level: ex, of: current, years_since: 10}
    prevalence: inputs/individual/smoking.csv
    transitions:
      unit: probability
      rows:
        - {from: ex, to: current, value: 0}
    name: smoking
diseases:
  heart_disease:
    incidence: {file: inputs/individual/incidence.csv, unit: probability, per: 1000}
    case_fatality: {value: 0.05, unit: probability}
    relative_risks:
      smoking: {relative_risk: 3}
    utility: 0.8
    costs:
      healthcare: {per_case: 1000}
    name: heart_disease
economics: {currency: GBP, price_year: 2020, discount_costs: 0.035, discount_health: 0.035}
arms:
  no_smoking:
    - remove_risk: {factor: smoking}
  service:
    - cessation:
        reach: 0.5
        success: 0.2
        cost: 100
        from: 2021
        where:
          group: [1]
    - screening: {uptake: 0.4}

model: cohort
title: A made-up district
years: 4
age_bands: [40, 60]
population:
  name: district
  year: 2020
  people: {file: people.csv, evidence: assumed, source: made up}
  life_table: {value: 0.03, unit: rate}
rates:
  mortality: mortality.csv
  hospital_stays: stays.csv
economics: {currency: GBP, price_year: 2020, stay_cost: 2000}
interventions:
  - name: walking
    exposure: {prevalence: 0.4, mortality: 2, hospital_stays: 1}
    eligible: 0.5
    mortality: 0.8
    hospital_stays: 1
    cost: 10

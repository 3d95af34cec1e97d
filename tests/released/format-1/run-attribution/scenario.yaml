model: attribution
title: A made-up fall in deaths
start: 2005
end: 2015
population: {name: region, people: inputs/attribution/people.csv}
deaths: {file: inputs/attribution/deaths.csv, evidence: assumed, source: made up}
patient_groups:
  survivors:
    patients:
      - {sex: female, value: 5000}
      - {sex: male, value: 7000}
    case_fatality: {value: 0.06, unit: probability}
    compliance: 0.7
    treatments:
      statins:
        uptake:
          - {year: 2005, value: 0.4}
          - {year: 2015, value: 0.85}
        relative_risk_reduction: 0.22
risk_factors:
  smoking:
    prevalence:
      - {year: 2005, value: 0.3}
      - {year: 2015, value: 0.22}
    relative_risk: 2

model: markov
title: A made-up drug
years: 5
half_cycle: false
population:
  name: clinic
  people: {file: inputs/markov/people.csv, evidence: assumed, source: made up}
economics: {currency: GBP, price_year: 2020, discount_costs: 0.05, discount_health: 0.03}
parameters:
  onset:
    file: inputs/markov/onset.csv
    unit: probability
    uncertainty: {distribution: beta}
  effect: 1
  price: 0
states:
  well: {utility: 0.9, cost: price}
  ill: {utility: 0.5, cost: 3000}
  dead: {dead: true}
transitions:
  well:
    ill: {formula: onset * effect, unit: probability}
    dead: {value: 0.01, unit: probability}
    well: rest
  ill:
    dead: {value: 0.2, unit: probability}
    ill: rest
arms:
  drug:
    effect:
      distribution: lognormal
      median: 0.7
      interval: [0.55, 0.9]
    price: 400
evaluation:
  threshold: 20000
  aversion: 10
  health:
    - {group: 1, value: 62}
    - {group: 2, value: 72}

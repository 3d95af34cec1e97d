title: An outbreak in a town
model: epidemic
population: 100000
reproduction_number:
  value: {distribution: lognormal, median: 2, interval: [1.6, 2.5]}
  evidence: assumed
  source: An illustration
arms:
  vaccinate_a_third: {vaccinated: 0.33}

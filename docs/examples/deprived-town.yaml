use: york-smoking
title: A made-up town, more deprived than England
population:
  name: deprived_town
  people:
    - {group: 1, value: 40000}
    - {group: 2, value: 25000}
    - {group: 3, value: 15000}
    - {group: 4, value: 12000}
    - {group: 5, value: 8000}
prevalence:
  - {group: 1, value: 0.22}
  - {group: 2, value: 0.19}
  - {group: 3, value: 0.17}
  - {group: 4, value: 0.15}
  - {group: 5, value: 0.13}

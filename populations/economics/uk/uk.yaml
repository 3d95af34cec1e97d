title: Prices, quality of life and earnings in the United Kingdom, in pounds of 2019
currency: GBP
price_year: 2019
price_index:
  rows:
    - {year: 2009, value: 80.76}
    - {year: 2010, value: 82.78}
    - {year: 2011, value: 85.97}
    - {year: 2012, value: 88.18}
    - {year: 2013, value: 90.2}
    - {year: 2014, value: 91.51}
    - {year: 2015, value: 91.85}
    - {year: 2016, value: 92.77}
    - {year: 2017, value: 95.15}
    - {year: 2018, value: 97.33}
    - {year: 2019, value: 99.02}
    - {year: 2020, value: 100.0}
    - {year: 2021, value: 102.52}
    - {year: 2022, value: 110.64}
    - {year: 2023, value: 118.16}
    - {year: 2024, value: 122.02}
  evidence: published
  source: >-
    UK consumer prices, 2020 = 100: World Bank indicator FP.CPI.TOTL. Health care has its own inflation, which this
    does not follow.
exchange_rates:
  EUR:
    rows:
      - {year: 2009, year_end: 2014, value: 1.11}
      - {year: 2015, year_end: 2015, value: 1.38}
    evidence: published
    source: >-
      Euros to the pound in December 2009 and December 2015, from HealthLumen's technical appendix. The first is held
      until 2014 and the second from 2015 on.
discount_costs: 0.035
discount_health: 0.035
utility:
  file: utility.csv
  evidence: estimated
  source: >-
    EQ-5D by age and sex in England, 2017-18 (McNamara et al. 2022, Hernandez Alava mapping); `microsim fit curve`.
    Children take the value at age 16.
earnings:
  rows:
    - {sex: female, age: 0, age_end: 17, value: 0}
    - {sex: female, age: 18, age_end: 21, value: 11633}
    - {sex: female, age: 22, age_end: 29, value: 26371}
    - {sex: female, age: 30, age_end: 39, value: 30251}
    - {sex: female, age: 40, age_end: 49, value: 33125}
    - {sex: female, age: 50, age_end: 59, value: 29859}
    - {sex: female, age: 60, age_end: 66, value: 21766}
    - {sex: female, age: 67, age_end: 110, value: 0}
    - {sex: male, age: 0, age_end: 17, value: 0}
    - {sex: male, age: 18, age_end: 21, value: 14281}
    - {sex: male, age: 22, age_end: 29, value: 31147}
    - {sex: male, age: 30, age_end: 39, value: 42024}
    - {sex: male, age: 40, age_end: 49, value: 48765}
    - {sex: male, age: 50, age_end: 59, value: 47161}
    - {sex: male, age: 60, age_end: 66, value: 36285}
    - {sex: male, age: 67, age_end: 110, value: 0}
  evidence: published
  source: >-
    Mean gross annual pay of all employee jobs in the UK (Office for National Statistics, Annual Survey of Hours and
    Earnings 2023, provisional, Table 6.7a). Working ages are assumed to be 18 to 66. The mean for men aged 18 to 21
    is suppressed, so their median stands in.
  price_year: 2023
overheads: 1.3
appointment_cost:
  value: 30
  evidence: published
  source: >-
    The cost of a GP appointment in HealthLumen's technical appendix.
  price_year: 2019

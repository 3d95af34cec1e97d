# After Yang and others, Centre for Health Economics research paper 184, University of York: "the paper" below.
title: A year of screening and brief intervention for alcohol in English primary care, followed for 20 years
model: individual
population: england_adults
years: 20
closed: true
people: all
seed: 1

risk_factors:
  alcohol:
    title: Mean drinking
    kind: continuous
    unit: g/day
    range: [0, 250]
    reference: 0
    shape: gamma
    categories: {low: 0, hazardous: 16, harmful: 57}  # 14 and 50 units a week
    zero: &abstainers
      file: drinking.csv
      column: zero
      evidence: estimated
      source: >-
        The paper's Table 11 by quintile; by sex, the Health Survey for England 2015; by age, the Scottish Health
        Survey; microsim fit curve
    mean:
      file: drinking.csv
      column: mean
      evidence: estimated
      source: >-
        The paper's Table 11 by quintile, at 8 g a unit; by sex, the Health Survey for England 2015; by age, the Scottish
        Health Survey; microsim fit curve
    sd:
      file: drinking.csv
      column: sd
      evidence: estimated
      source: The mean times 1.258 for women and 1.171 for men (Kehoe and others 2012)
  peak_drinking:
    title: Drinking on the heaviest day of the week
    kind: continuous
    unit: g
    range: [0, 400]
    reference: 0
    shape: gamma
    zero: *abstainers
    mean:
      file: drinking.csv
      column: peak_mean
      evidence: estimated
      source: >-
        The paper's Table 11 by quintile; by sex, the Health Survey for England 2011; an assumed fall with age;
        microsim fit curve
    sd: {file: drinking.csv, column: peak_sd, evidence: assumed, source: 1.1 times the mean}
correlations:
  alcohol: {peak_drinking: 0.8}  # assumed

diseases:
  - liver_disease
  - oral_cancer
  - oesophageal_cancer
  - colorectal_cancer
  - liver_cancer
  - breast_cancer
  - stroke
  - chd
  - hypertension
  - diabetes
  - name: fatal_injury
    title: Death from injury or poisoning
    incidence:
      file: injuries.csv
      column: deaths
      unit: rate
      evidence: assumed
      source: >-
        3.5% of deaths, 63% of them men's (Office for National Statistics, Injury and poisoning mortality in England and
        Wales, 2011), with an assumed shape by age and 1.8 times the rate in quintile 1 as in 5; microsim fit curve and
        gradient
    case_fatality: {value: 1, unit: probability, evidence: assumed, source: By definition}
    relative_risks: &injury_risk
      peak_drinking:
        relative_risk:
          file: injury_risk.csv
          evidence: estimated
          source: >-
            The odds of injury while drinking (Cherpitel and others 2015, as given in the University of Sheffield's
            tobalcepi), over the hours that it takes to clear one heaviest day a week. There is no lag.
events:
  injury_admissions:
    rate:
      file: injuries.csv
      column: admissions
      evidence: assumed
      source: Assumed by age and sex, with 1.8 times the rate in quintile 1 as in 5; microsim fit curve and gradient
    relative_risks: *injury_risk
    cost: {value: 3000, evidence: assumed, source: Between a night's stay and a hip fracture}
    qalys_lost: {value: 0.1, evidence: assumed, source: A fifth of full health for six months}

economics: {use: uk, price_year: 2018, earnings: null}

evaluation:
  threshold: 20000
  aversion: 10.95
  health:
    rows:
      - {group: 1, value: 64.7}
      - {group: 2, value: 68.5}
      - {group: 3, value: 70.6}
      - {group: 4, value: 73.6}
      - {group: 5, value: 75.6}
    evidence: published
    source: The paper's Table 2
  opportunity_shares:
    rows:
      - {group: 1, value: 0.26}
      - {group: 2, value: 0.22}
      - {group: 3, value: 0.22}
      - {group: 4, value: 0.16}
      - {group: 5, value: 0.14}
    evidence: published
    source: The paper's Table 1
  inputs:
    baseline_health: {keys: [evaluation.health]}
    opportunity_costs: {keys: [evaluation.opportunity_shares]}
    abstinence: {keys: ["risk_factors.*.zero"]}
    mean_drinking: {keys: [risk_factors.alcohol.mean, risk_factors.alcohol.sd]}
    peak_drinking: {keys: [risk_factors.peak_drinking.mean, risk_factors.peak_drinking.sd]}
    morbidity: {keys: ["diseases.*.prevalence", "diseases.*.incidence", "events.*.rate"]}
    mortality: {keys: [population.life_table, "diseases.*.case_fatality", "diseases.*.mortality"]}
    coverage: {keys: ["arms.*.shift.reach"], best: highest}
    screening_positive: {keys: ["arms.*.shift.screening"]}
    effect: {keys: ["arms.*.shift.times"]}

# The arms give their policy one name, so that the same people test positive in both, and share each uncertain value.
arms:
  next_registration:
    - shift:
        name: brief_intervention
        where: {age: [18, null]}
        to: 2017
        reach:
          rows:
            - {group: 1, value: 9.4}
            - {group: 2, value: 12.6}
            - {group: 3, value: 12.8}
            - {group: 4, value: 11.2}
            - {group: 5, value: 11.1}
          per: 100
          evidence: published
          source: The paper's Table 12. Its rates by age and sex are not published.
        screening:
          cost: 0.7  # assumed: a minute of a nurse's time
          odds: &odds
            value: {distribution: lognormal, median: 0.1226, se: 0.0055}
            evidence: published
            source: The paper's Table 13
          odds_ratios: &odds_ratios
            age:
              rows:
                - {age: 0-24, value: 1}
                - {age: 25-34, value: {distribution: lognormal, median: 0.4944, se: 0.0216}}
                - {age: 35-54, value: {distribution: lognormal, median: 0.2655, se: 0.0105}}
                - {age: 55+, value: {distribution: lognormal, median: 0.0750, se: 0.0035}}
              evidence: published
              source: The paper's Table 13
            sex:
              rows:
                - {sex: female, value: {distribution: lognormal, median: 0.7267, se: 0.0215}}
                - {sex: male, value: 1}
              evidence: published
              source: The paper's Table 13
            group:
              rows:
                - {group: 1, value: {distribution: lognormal, median: 1.7310, se: 0.1120}}
                - {group: 2, value: {distribution: lognormal, median: 1.2730, se: 0.0668}}
                - {group: 3, value: {distribution: lognormal, median: 1.2540, se: 0.0556}}
                - {group: 4, value: {distribution: lognormal, median: 1.1851, se: 0.0436}}
                - {group: 5, value: 1}
              evidence: published
              source: The paper's Table 13
          factors: &factors
            alcohol:
              per: 1.142857  # grams a day, in a unit a week
              odds_ratio:
                value: {distribution: lognormal, median: 1.2463, se: 0.0029}
                evidence: published
                source: The paper's Table 13
        cost: 3.5  # assumed: five minutes of a nurse's time
        factor: [alcohol, peak_drinking]
        times: &cut
          value: {distribution: normal, mean: 0.918, interval: [0.885, 0.951]}
          evidence: published
          source: >-
            The paper's 8.2% cut in mean drinking, with an interval in proportion to that of the Cochrane review behind
            it (Kaner and others 2018: 20 g a week, 12 to 28). Peak drinking is assumed to fall as much.
        decay: {linear: 7}  # the paper gives the seven years; the straight line is assumed
  next_consultation:
    - shift:
        name: brief_intervention
        where: {age: [18, null]}
        to: 2017
        reach:
          rows:
            - {group: 1, value: 76.4}
            - {group: 2, value: 74.1}
            - {group: 3, value: 74.7}
            - {group: 4, value: 72.4}
            - {group: 5, value: 72.9}
          per: 100
          evidence: published
          source: The paper's Table 12. Its rates by age and sex are not published.
        screening:
          cost: 3  # assumed: a minute of a ten-minute, £30 appointment
          odds: *odds
          odds_ratios: *odds_ratios
          factors: *factors
        cost: 15  # assumed: five minutes of it
        factor: [alcohol, peak_drinking]
        times: *cut
        decay: {linear: 7}

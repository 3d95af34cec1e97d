# "The paper" is Yang and others, Comparing smoking cessation to screening and brief intervention for alcohol in
# distributional cost effectiveness analysis, Centre for Health Economics research paper 184 (2021).
title: Varenicline and e-cigarettes for England's smokers, by deprivation (York research paper 184)
model: markov
start: 2017
economics: {currency: GBP, price_year: 2018, discount_costs: 0.035, discount_health: 0.035}

# For a local setting, replace `population` and `prevalence`.
population:
  name: england
  people:
    rows:
      - {group: 1, value: 8307456}
      - {group: 2, value: 8863275}
      - {group: 3, value: 8790681}
      - {group: 4, value: 8657257}
      - {group: 5, value: 8376275}
    evidence: published
    source: The paper's Table 10
prevalence:
  rows:
    - {group: 1, value: 17.17, lower: 16.55, upper: 17.79}
    - {group: 2, value: 15.96, lower: 15.22, upper: 16.70}
    - {group: 3, value: 14.09, lower: 13.24, upper: 14.95}
    - {group: 4, value: 12.68, lower: 11.80, upper: 13.57}
    - {group: 5, value: 11.38, lower: 10.53, upper: 12.24}
  per: 100
  uncertainty: {distribution: beta}
  evidence: published
  source: The paper's Table 3
composition:
  file: smokers.csv
  evidence: estimated
  source: >-
    The ages and sexes of smokers aged 18 to 75, taken to be the same in every group: the bundled england_adults times
    the shares in smoking.csv

states:
  smoker: {utility: utility_former + utility_smoking}
  former: {utility: utility_former}
  dead: {dead: true}
transitions:
  smoker:
    dead: {formula: mortality_smoker, unit: rate}
    former: {formula: quitting * exp(-mortality_smoker), unit: probability}  # among those who survive the year
    smoker: rest
  former:
    dead: {formula: mortality_former, unit: rate}
    former: rest

events:
  treatment:
    chance: {smoker: {formula: treated, unit: probability}}
    cost: treatment_cost
    intervention: true
  lung_cancer:
    chance:
      smoker: {formula: lung_cancer_never * lung_cancer_risk, unit: rate}
      former: {formula: lung_cancer_never * lung_cancer_risk_former, unit: rate}
    cost:
      value: {distribution: gamma, mean: 14960, cv: 0.1}
      evidence: estimated
      source: &workhorse >-
        The first year's cost in the University of Liverpool's workHORSE model, whose prices are taken as 2019's and
        moved to 2018 by consumer prices; the spread is the paper's
    qalys_lost: {value: {distribution: gamma, mean: 0.4233, se: 0.1003}, evidence: published, source: The paper's Table 8}
  chd:
    chance:
      smoker: {formula: chd_never * chd_risk, unit: rate}
      former: {formula: chd_never * chd_risk_former, unit: rate}
    cost: {value: {distribution: gamma, mean: 1639, cv: 0.1}, evidence: estimated, source: *workhorse}
    qalys_lost: {value: {distribution: gamma, mean: 0.2409, se: 0.0122}, evidence: published, source: The paper's Table 8}
  copd:
    chance:
      smoker: {formula: copd_never * copd_risk, unit: rate}
      former: {formula: copd_never * copd_risk_former, unit: rate}
    cost: {value: {distribution: gamma, mean: 2363, cv: 0.1}, evidence: estimated, source: *workhorse}
    qalys_lost: {value: {distribution: gamma, mean: 0.27, se: 0.0416}, evidence: published, source: The paper's Table 8}
  myocardial_infarction:
    chance:
      smoker: {formula: infarctions_per_chd * chd_never * chd_risk, unit: rate}
      former: {formula: infarctions_per_chd * chd_never * chd_risk_former, unit: rate}
    cost: {value: {distribution: gamma, mean: 5000, cv: 0.1}, evidence: assumed, source: A hospital stay and aftercare}
    qalys_lost: {value: {distribution: gamma, mean: 0.1878, se: 0.0334}, evidence: published, source: The paper's Table 8}
  stroke:
    chance:
      smoker: {formula: stroke_never * stroke_risk, unit: rate}
      former: {formula: stroke_never * stroke_risk_former, unit: rate}
    cost: {value: {distribution: gamma, mean: 10422, cv: 0.1}, evidence: estimated, source: *workhorse}
    qalys_lost: {value: {distribution: gamma, mean: 0.4839, se: 0.0461}, evidence: published, source: The paper's Table 8}
  asthma_exacerbation:
    chance:
      smoker: {formula: asthma_never * asthma_risk, unit: rate}
      former: {formula: asthma_never * asthma_risk_former, unit: rate}
    cost: {value: {distribution: gamma, mean: 1200, cv: 0.1}, evidence: assumed, source: A short hospital stay}
    qalys_lost: {value: {distribution: gamma, mean: 0.3567, se: 0.0694}, evidence: published, source: The paper's Table 8}

arms:
  varenicline:
    offered: 1
    quit_rate:
      value: {distribution: beta, alpha: 6, beta: 25}
      evidence: published
      source: >-
        6 of 31 at six months, the last follow-up of the trial that the paper cites: Chengappa and others, Varenicline
        for smoking cessation in bipolar disorder (2014)
    treatment_cost: {value: 200, evidence: assumed, source: A twelve-week course with support}
  e_cigarette:
    offered: 1
    quit_rate:
      value: {distribution: beta, alpha: 13, beta: 87}
      evidence: published
      source: >-
        13 of the 100 given 7.2 mg, at 52 weeks, in the trial that the paper cites: Caponnetto and others, ECLAT (2013).
        The group's size is from the trial's abstract, and its 13% from two press accounts, not from the trial's own
        table. The paper does not print the rate that it used.
    treatment_cost: {value: 50, evidence: assumed, source: A starter kit}

parameters:
  # Quitting. The quit rates are those of the middle group, and treatment is given in the first year alone.
  offered: 0
  quit_rate: 0
  treatment_cost: 0
  background_quit_rate: {value: 0.02, evidence: published, source: "The paper, section 4.1"}
  first_year: {rows: [{cycle: 1, value: 1}, {cycle: 2, value: 0}]}
  uptake:
    rows:
      - {group: 1, value: 4.03}
      - {group: 2, value: 6.48}
      - {group: 3, value: 6.62}
      - {group: 4, value: 10.14}
      - {group: 5, value: 9.92}
    per: 100
    uncertainty: {distribution: beta, cv: 0.1}
    evidence: published
    source: The paper's Table 7
  effectiveness:
    rows:
      - {group: 1, value: 1}
      - {group: 2, value: {distribution: lognormal, median: 1.35, interval: [0.94, 1.81]}}
      - {group: 3, value: {distribution: lognormal, median: 1.22, interval: [0.79, 1.73], draw: middle_effect}}
      - {group: 4, value: {distribution: lognormal, median: 1.27, interval: [0.91, 1.67]}}
      - {group: 5, value: {distribution: lognormal, median: 1.36, interval: [0.94, 1.82]}}
    evidence: published
    source: The paper's Table 6
  effectiveness_middle:
    value: {distribution: lognormal, median: 1.22, interval: [0.79, 1.73], draw: middle_effect}
    evidence: published
    source: The paper's Table 6
  treated: offered * first_year * uptake
  quitting: (treated * quit_rate + (1 - treated) * background_quit_rate) * effectiveness / effectiveness_middle

  # Mortality, split by smoking as in the paper's equation 1.
  mortality:
    file: ../../populations/england_adults/life_table.csv
    unit: rate
    evidence: estimated
    source: Office for National Statistics, deaths and population by age, sex and quintile, 2012-16; microsim fit curve
  current:
    file: smoking.csv
    column: current
    evidence: estimated
    source: &survey Office for National Statistics, Annual Population Survey, England 2017; microsim fit curve
  former: {file: smoking.csv, column: former, evidence: estimated, source: *survey}
  death_risk:
    rows:
      - {age: 0-34, value: 1}
      - {age: 35-69, value: {distribution: lognormal, median: 2, log_se: 0.05}}
      - {age: 70+, value: {distribution: lognormal, median: 1.5, log_se: 0.05}}
    evidence: published
    source: >-
      Smokers against never-smokers, from the study that the paper cites: Doll and Peto, Mortality in relation to
      smoking, 20 years' observations on male British doctors (1976). The spread, and no excess under 35, are assumed.
  excess_kept:
    value: 0.41
    evidence: estimated
    source: >-
      Former smokers' share of smokers' excess risk of death, (1.34 - 1) / (1.83 - 1), from Gellert and others' 2012
      meta-analysis of people aged 60 and over. It is assumed to hold at all ages and for every comorbidity.
  exposure: current + former * excess_kept
  death_risk_former: 1 + excess_kept * (death_risk - 1)
  mortality_never: mortality / (1 + exposure * (death_risk - 1))
  mortality_smoker: mortality_never * death_risk
  mortality_former: mortality_never * death_risk_former

  # Quality of life. The paper prints no covariances, so the coefficients are drawn independently.
  utility_constant: {value: {distribution: normal, mean: 0.903, se: 0.0139}, evidence: published, source: The paper's Table 5}
  utility_smoking: {value: {distribution: normal, mean: -0.034, se: 0.0069}, evidence: published, source: The paper's Table 5}
  utility_age:
    rows:
      - {age: 16-24, value: 0}
      - {age: 25-34, value: {distribution: normal, mean: -0.0124, se: 0.0137}}
      - {age: 35-44, value: {distribution: normal, mean: -0.0544, se: 0.0133}}
      - {age: 45-54, value: {distribution: normal, mean: -0.0681, se: 0.0135}}
      - {age: 55-64, value: {distribution: normal, mean: -0.0986, se: 0.0138}}
      - {age: 65-74, value: {distribution: normal, mean: -0.107, se: 0.0145}}
      - {age: 75+, value: {distribution: normal, mean: -0.163, se: 0.0165}}
    evidence: published
    source: The paper's Table 5
  utility_group:
    rows:
      - {group: 1, value: 0}
      - {group: 2, value: {distribution: normal, mean: 0.032, se: 0.0099}}
      - {group: 3, value: {distribution: normal, mean: 0.0281, se: 0.0101}}
      - {group: 4, value: {distribution: normal, mean: 0.0545, se: 0.0102}}
      - {group: 5, value: {distribution: normal, mean: 0.0736, se: 0.0101}}
    evidence: published
    source: The paper's Table 5
  utility_former: min(utility_constant + utility_age + utility_group, 1)

  # Comorbidities. Incidence is the middle group's, and is split by smoking as mortality is.
  comorbidity:
    rows:
      - {group: 1, value: {distribution: lognormal, median: 1.15, interval: [1.06, 1.24]}}
      - {group: 2, value: {distribution: lognormal, median: 1.12, interval: [1.03, 1.20]}}
      - {group: 3, value: {distribution: lognormal, median: 1.12, interval: [1.04, 1.21], draw: middle_comorbidity}}
      - {group: 4, value: {distribution: lognormal, median: 1.08, interval: [1.00, 1.17]}}
      - {group: 5, value: 1}
    evidence: published
    source: The paper's Table 4
  comorbidity_middle:
    value: {distribution: lognormal, median: 1.12, interval: [1.04, 1.21], draw: middle_comorbidity}
    evidence: published
    source: The paper's Table 4
  deprivation: comorbidity / comorbidity_middle
  lung_cancer:
    file: incidence.csv
    column: lung_cancer
    unit: rate
    evidence: estimated
    source: &incidence England's middle quintile in the University of Liverpool's workHORSE model; microsim fit curve
  chd: {file: incidence.csv, column: chd, unit: rate, evidence: estimated, source: *incidence}
  copd: {file: incidence.csv, column: copd, unit: rate, evidence: estimated, source: *incidence}
  stroke: {file: incidence.csv, column: stroke, unit: rate, evidence: estimated, source: *incidence}
  asthma: {value: 0.001, unit: rate, evidence: assumed, source: Attacks that need a hospital stay}
  infarctions_per_chd: {value: 0.5, evidence: assumed, source: Heart attacks for each new case of heart disease}
  lung_cancer_risk:
    value: 10.92
    evidence: published
    source: &risks Smokers against never-smokers, as listed in the University of Sheffield's tobalcepi
  chd_risk:
    rows:
      - {sex: female, age: 0-64, value: 3.93}
      - {sex: female, age: 65+, value: 1.95}
      - {sex: male, age: 0-64, value: 3.18}
      - {sex: male, age: 65+, value: 1.96}
    evidence: published
    source: *risks
  copd_risk: {value: 4.01, evidence: published, source: *risks}
  stroke_risk: {rows: [{sex: female, value: 1.83}, {sex: male, value: 1.57}], evidence: published, source: *risks}
  asthma_risk: {value: 1.61, evidence: published, source: *risks}
  lung_cancer_never: deprivation * lung_cancer / (1 + exposure * (lung_cancer_risk - 1))
  chd_never: deprivation * chd / (1 + exposure * (chd_risk - 1))
  copd_never: deprivation * copd / (1 + exposure * (copd_risk - 1))
  stroke_never: deprivation * stroke / (1 + exposure * (stroke_risk - 1))
  asthma_never: deprivation * asthma / (1 + exposure * (asthma_risk - 1))
  lung_cancer_risk_former: 1 + excess_kept * (lung_cancer_risk - 1)
  chd_risk_former: 1 + excess_kept * (chd_risk - 1)
  copd_risk_former: 1 + excess_kept * (copd_risk - 1)
  stroke_risk_former: 1 + excess_kept * (stroke_risk - 1)
  asthma_risk_former: 1 + excess_kept * (asthma_risk - 1)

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
    prevalence: {keys: [prevalence]}
    mortality: {keys: [parameters.mortality, parameters.death_risk]}
    comorbidities: {keys: ["parameters.comorbidity*", events]}
    quality_of_life: {keys: ["parameters.utility_*"]}
    effectiveness: {keys: ["parameters.effectiveness*"], best: highest}
    uptake: {keys: [parameters.uptake], best: highest}
    quit_rate_varenicline: {keys: [arms.varenicline.quit_rate]}
    quit_rate_e_cigarette: {keys: [arms.e_cigarette.quit_rate]}

# Current smokers.
exposure:
  name: smoking
  prevalence:
    file: smoking.csv
    evidence: estimated
    source: >-
      The age pattern of the bundled smoking trend, at the levels by sex and quintile of the Scottish Health Survey
      2013-16; microsim fit alignment and gradient
  mortality:
    rows: [{sex: male, value: 1.9}, {sex: female, value: 1.8}]
    evidence: published
    source: Richardson and others, Triple I technical report (2019), Table 1
  hospital_stays:
    rows: [{sex: male, value: 1.48}, {sex: female, value: 1.55}]
    evidence: published
    source: Richardson and others, Triple I technical report (2019), Table 1

title: Body mass index in Scotland
kind: continuous
unit: kg/m2
range: [12, 70]
reference: 22
shape: lognormal
categories: {healthy: 0, overweight: 25, obese: 30}
mean:
  file: distribution.csv
  column: mean
  evidence: estimated
  source: >-
    Health Survey for England 2008-19 (Health and Social Care Information Centre) for the pattern by age and its trend,
    moved to the Scottish Health Survey's levels by sex in 2016 and split by its quintiles 2012-19; children have the
    values of age 16; microsim fit trend, curve, alignment, gradient and distribution
sd:
  file: distribution.csv
  column: sd
  evidence: estimated
  source: Fitted with the mean, as one multiple of it for each sex and quintile; microsim fit distribution

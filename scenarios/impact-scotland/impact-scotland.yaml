# Tables and sections are those of Davies and others, Technical appendix for the Scottish IMPACT-SEC model, 2000-2010.
# Group 1 is the most deprived, which is the paper's quintile 5. Each row of a table is one draw in a sweep, so what has
# no `group` is shared between quintiles, as in Table N. Each table has its own `uncertainty`, because one that came
# through `<<` would share its draws.
model: attribution
title: Why deaths from coronary heart disease fell in Scotland, 2000 to 2010
start: 2000
end: 2010

population:
  name: scotland
  people: &people
    file: strata.csv
    column: people
    evidence: estimated
    source: Table E by sex and quintile, with National Records of Scotland's ages in 2010; tools/data/impact.py
deaths: &deaths
  file: strata.csv
  column: observed
  evidence: estimated
  source: Table E by sex and quintile, spread by age as the bundled coronary heart disease's deaths; tools/data/impact.py
expected_deaths: {<<: *deaths, column: expected, uncertainty: {distribution: poisson}}

# Table H's patients are what is left after Table O's overlaps, so none is taken off here.
# Relative risk reductions are Table N's. Those from one trial share a draw. In hospital, compliance is full.
patient_groups:
  stemi:  # ST-elevation myocardial infarction
    patients: &patients
      file: patients.csv
      where: {patient_group: stemi}
      evidence: estimated
      source: >-
        Table H's counts by quintile, spread by age and sex as admissions in 2011 (section 1.4.3), or as the bundled
        coronary heart disease's prevalence or deaths; tools/data/impact.py
      uncertainty: {distribution: poisson}
    case_fatality: &fatality
      file: case_fatality.csv
      where: {patient_group: stemi}
      unit: probability
      evidence: published
      source: Table G. Sample sizes are assumed.
      uncertainty: {distribution: beta, size: size}
    treatments:
      thrombolysis:
        uptake: &uptake
          file: uptake.csv
          where: {patient_group: stemi, treatment: thrombolysis}
          evidence: published
          source: Table H, taken to hold at every age and for both sexes. Sample sizes are assumed.
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: {distribution: lognormal, mean: 0.31, log_se: 0.298, max: 1}
        zero_negative: true
      aspirin:
        uptake:
          <<: *uptake
          where: {patient_group: stemi, treatment: aspirin}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: {distribution: lognormal, mean: 0.23, log_se: 0.177, max: 1}
      beta_blockers:
        uptake:
          <<: *uptake
          where: {patient_group: stemi, treatment: beta_blockers}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: &beta_blockers {distribution: lognormal, mean: 0.04, log_se: 0.691, max: 1}
      ace_inhibitors:
        uptake:
          <<: *uptake
          where: {patient_group: stemi, treatment: ace_inhibitors}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: &ace_inhibitors {distribution: lognormal, mean: 0.07, log_se: 0.435, max: 1}
      clopidogrel:
        uptake:
          <<: *uptake
          where: {patient_group: stemi, treatment: clopidogrel}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: {distribution: lognormal, mean: 0.03, log_se: 0.457, max: 1}
      pci:
        uptake:
          <<: *uptake
          where: {patient_group: stemi, treatment: pci}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: {distribution: lognormal, mean: 0.3, log_se: 0.587, max: 1}
      cabg:
        uptake:
          <<: *uptake
          where: {patient_group: stemi, treatment: cabg}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: &cabg {distribution: lognormal, mean: 0.39, log_se: 0.293, max: 1}
      hospital_cpr:
        uptake:
          <<: *uptake
          where: {patient_group: stemi, treatment: hospital_cpr}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: &hospital_cpr {distribution: lognormal, mean: 0.33, log_se: 0.103, max: 1}
        case_fatality: {value: 1, unit: probability}  # so the reduction is absolute
        zero_negative: true
      community_cpr:
        uptake:
          <<: *uptake
          where: {patient_group: stemi, treatment: community_cpr}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction:
          value: {distribution: lognormal, mean: 0.05, log_se: 0.3, max: 1}
          evidence: assumed
          source: One in twenty who are resuscitated outside hospital lives a year. The paper prints no figure.
        patients:
          <<: *patients
          where: {patient_group: cardiac_arrests}
          uncertainty: {distribution: poisson}
        case_fatality: {value: 1, unit: probability}  # so the reduction is absolute
  nsteacs:  # Acute coronary syndrome without ST elevation
    patients:
      <<: *patients
      where: {patient_group: nsteacs}
      uncertainty: {distribution: poisson}
    case_fatality:
      <<: *fatality
      where: {patient_group: nsteacs}
      uncertainty: {distribution: beta, size: size}
    treatments:
      aspirin_and_heparin:
        uptake:
          <<: *uptake
          where: {patient_group: nsteacs, treatment: aspirin_and_heparin}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: {distribution: lognormal, mean: 0.33, log_se: 0.47, max: 1}
      aspirin_alone:
        uptake:
          <<: *uptake
          where: {patient_group: nsteacs, treatment: aspirin_alone}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: &aspirin_alone {distribution: lognormal, mean: 0.15, log_se: 0.139, max: 1}
        zero_negative: true
      glycoprotein_inhibitors:
        uptake:
          <<: *uptake
          where: {patient_group: nsteacs, treatment: glycoprotein_inhibitors}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: {distribution: lognormal, mean: 0.09, log_se: 0.53, max: 1}
      ace_inhibitors:
        uptake:
          <<: *uptake
          where: {patient_group: nsteacs, treatment: ace_inhibitors}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: *ace_inhibitors
      beta_blockers:
        uptake:
          <<: *uptake
          where: {patient_group: nsteacs, treatment: beta_blockers}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: *beta_blockers
      clopidogrel:
        uptake:
          <<: *uptake
          where: {patient_group: nsteacs, treatment: clopidogrel}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: {distribution: lognormal, mean: 0.07, log_se: 0.435, max: 1}
      cabg:
        uptake:
          <<: *uptake
          where: {patient_group: nsteacs, treatment: cabg}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: *cabg
      pci:
        uptake:
          <<: *uptake
          where: {patient_group: nsteacs, treatment: pci}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: {distribution: lognormal, mean: 0.32, log_se: 0.592, max: 1}
      hospital_cpr:
        uptake:
          <<: *uptake
          where: {patient_group: nsteacs, treatment: hospital_cpr}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: *hospital_cpr
        patients:
          <<: *patients
          where: {patient_group: nstemi}
          uncertainty: {distribution: poisson}
        case_fatality: {value: 1, unit: probability}  # so the reduction is absolute
        zero_negative: true
  after_infarction:
    patients:
      <<: *patients
      where: {patient_group: after_infarction}
      uncertainty: {distribution: poisson}
    case_fatality:
      <<: *fatality
      where: {patient_group: after_infarction}
      uncertainty: {distribution: beta, size: size}
    treatments:
      aspirin:
        uptake:
          <<: *uptake
          where: {patient_group: after_infarction, treatment: aspirin}
          uncertainty: {distribution: beta, size: size}
        compliance: &compliance
          file: compliance.csv
          where: {patient_group: after_infarction, treatment: aspirin}
          evidence: assumed
          source: The paper's assumption, in section 1.2.3
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: *aspirin_alone
      beta_blockers:
        uptake:
          <<: *uptake
          where: {patient_group: after_infarction, treatment: beta_blockers}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: after_infarction, treatment: beta_blockers}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: &beta_blockers_long_term {distribution: lognormal, mean: 0.23, log_se: 0.185, max: 1}
      ace_inhibitors:
        uptake:
          <<: *uptake
          where: {patient_group: after_infarction, treatment: ace_inhibitors}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: after_infarction, treatment: ace_inhibitors}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: &ace_inhibitors_long_term {distribution: lognormal, mean: 0.2, log_se: 0.177, max: 1}
      statins:
        uptake:
          <<: *uptake
          where: {patient_group: after_infarction, treatment: statins}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: after_infarction, treatment: statins}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: &statins {distribution: lognormal, mean: 0.24, log_se: 0.245, max: 1}
      warfarin:
        uptake:
          <<: *uptake
          where: {patient_group: after_infarction, treatment: warfarin}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: after_infarction, treatment: warfarin}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: &warfarin {distribution: lognormal, mean: 0.22, log_se: 0.305, max: 1}
      rehabilitation:
        uptake:
          <<: *uptake
          where: {patient_group: after_infarction, treatment: rehabilitation}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: after_infarction, treatment: rehabilitation}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: &rehabilitation {distribution: lognormal, mean: 0.26, log_se: 0.347, max: 1}
  after_revascularisation:
    patients:
      <<: *patients
      where: {patient_group: after_revascularisation}
      uncertainty: {distribution: poisson}
    case_fatality:
      <<: *fatality
      where: {patient_group: after_revascularisation}
      evidence: estimated
      uncertainty: {distribution: beta, size: size}
    treatments:
      aspirin:
        uptake:
          <<: *uptake
          where: {patient_group: after_revascularisation, treatment: aspirin}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: after_revascularisation, treatment: aspirin}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: *aspirin_alone
      beta_blockers:
        uptake:
          <<: *uptake
          where: {patient_group: after_revascularisation, treatment: beta_blockers}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: after_revascularisation, treatment: beta_blockers}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: *beta_blockers_long_term
      ace_inhibitors:
        uptake:
          <<: *uptake
          where: {patient_group: after_revascularisation, treatment: ace_inhibitors}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: after_revascularisation, treatment: ace_inhibitors}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: *ace_inhibitors_long_term
      statins:
        uptake:
          <<: *uptake
          where: {patient_group: after_revascularisation, treatment: statins}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: after_revascularisation, treatment: statins}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: *statins
      warfarin:
        uptake:
          <<: *uptake
          where: {patient_group: after_revascularisation, treatment: warfarin}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: after_revascularisation, treatment: warfarin}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: *warfarin
      rehabilitation_pci:
        uptake:
          <<: *uptake
          where: {patient_group: after_revascularisation, treatment: rehabilitation_pci}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: after_revascularisation, treatment: rehabilitation_pci}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: *rehabilitation
        patients:
          <<: *patients
          where: {patient_group: recent_pci}
          uncertainty: {distribution: poisson}
        case_fatality:
          <<: *fatality
          where: {patient_group: pci}
          uncertainty: {distribution: beta, size: size}
      rehabilitation_cabg:
        uptake:
          <<: *uptake
          where: {patient_group: after_revascularisation, treatment: rehabilitation_cabg}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: after_revascularisation, treatment: rehabilitation_cabg}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: *rehabilitation
        patients:
          <<: *patients
          where: {patient_group: recent_cabg}
          uncertainty: {distribution: poisson}
        case_fatality:
          <<: *fatality
          where: {patient_group: cabg}
          uncertainty: {distribution: beta, size: size, draw: cabg_fatality}
  stable_angina:
    patients:
      <<: *patients
      where: {patient_group: stable_angina}
      uncertainty: {distribution: poisson}
    case_fatality:
      <<: *fatality
      where: {patient_group: stable_angina}
      uncertainty: {distribution: beta, size: size}
    treatments:
      aspirin:
        uptake:
          <<: *uptake
          where: {patient_group: stable_angina, treatment: aspirin}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: stable_angina, treatment: aspirin}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: *aspirin_alone
      statins:
        uptake:
          <<: *uptake
          where: {patient_group: stable_angina, treatment: statins}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: stable_angina, treatment: statins}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: {distribution: lognormal, mean: 0.23, log_se: 0.244, max: 1}
      ace_inhibitors:
        uptake:
          <<: *uptake
          where: {patient_group: stable_angina, treatment: ace_inhibitors}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: stable_angina, treatment: ace_inhibitors}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: {distribution: lognormal, mean: 0.17, log_se: 0.177, max: 1}
      cabg:
        uptake:
          <<: *uptake
          where: {patient_group: stable_angina, treatment: cabg}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: *cabg
        case_fatality:
          <<: *fatality
          where: {patient_group: cabg}
          uncertainty: {distribution: beta, size: size, draw: cabg_fatality}
  heart_failure_hospital:
    patients:
      <<: *patients
      where: {patient_group: heart_failure_hospital}
      uncertainty: {distribution: poisson}
    case_fatality:
      <<: *fatality
      where: {patient_group: heart_failure_hospital}
      uncertainty: {distribution: beta, size: size}
    treatments:
      ace_inhibitors:
        uptake:
          <<: *uptake
          where: {patient_group: heart_failure_hospital, treatment: ace_inhibitors}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: *ace_inhibitors_long_term
      beta_blockers:
        uptake:
          <<: *uptake
          where: {patient_group: heart_failure_hospital, treatment: beta_blockers}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: &beta_blockers_in_failure {distribution: lognormal, mean: 0.35, log_se: 0.128, max: 1}
      spironolactone:
        uptake:
          <<: *uptake
          where: {patient_group: heart_failure_hospital, treatment: spironolactone}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: {distribution: lognormal, mean: 0.3, log_se: 0.128, max: 1}
      aspirin:
        uptake:
          <<: *uptake
          where: {patient_group: heart_failure_hospital, treatment: aspirin}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: *aspirin_alone
  heart_failure_community:
    patients:
      <<: *patients
      where: {patient_group: heart_failure_community}
      uncertainty: {distribution: poisson}
    case_fatality:
      <<: *fatality
      where: {patient_group: heart_failure_community}
      uncertainty: {distribution: beta, size: size}
    treatments:
      ace_inhibitors:
        uptake:
          <<: *uptake
          where: {patient_group: heart_failure_community, treatment: ace_inhibitors}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: heart_failure_community, treatment: ace_inhibitors}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: *ace_inhibitors_long_term
      beta_blockers:
        uptake:
          <<: *uptake
          where: {patient_group: heart_failure_community, treatment: beta_blockers}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: heart_failure_community, treatment: beta_blockers}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: *beta_blockers_in_failure
      spironolactone:
        uptake:
          <<: *uptake
          where: {patient_group: heart_failure_community, treatment: spironolactone}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: heart_failure_community, treatment: spironolactone}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: {distribution: lognormal, mean: 0.31, log_se: 0.216, max: 1}
      aspirin:
        uptake:
          <<: *uptake
          where: {patient_group: heart_failure_community, treatment: aspirin}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: heart_failure_community, treatment: aspirin}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: *aspirin_alone
  hypertension:
    patients: *people
    case_fatality:
      <<: *fatality
      where: {patient_group: hypertension}
      uncertainty: {distribution: beta, size: size}
    treatments:
      antihypertensives:
        uptake: &prevention
          file: prevention.csv
          where: {patient_group: hypertension, treatment: antihypertensives}
          evidence: estimated
          source: Table H by quintile, with the bundled hypertension's assumed odds ratios by age; tools/data/impact.py
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: hypertension, treatment: antihypertensives}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: {distribution: lognormal, mean: 0.13, log_se: 0.294, max: 1}
  hyperlipidaemia:
    patients: *people
    case_fatality:
      <<: *fatality
      where: {patient_group: hyperlipidaemia}
      uncertainty: {distribution: beta, size: size}
    treatments:
      statins:
        uptake:
          <<: *prevention
          where: {patient_group: hyperlipidaemia, treatment: statins}
          uncertainty: {distribution: beta, size: size}
        compliance:
          <<: *compliance
          where: {patient_group: hyperlipidaemia, treatment: statins}
          uncertainty: {distribution: beta, size: size}
        relative_risk_reduction: {distribution: lognormal, mean: 0.35, log_se: 0.396, max: 1}

risk_factors:
  smoking:
    prevalence: &prevalence
      file: prevalence.csv
      where: {factor: smoking}
      evidence: estimated
      source: Table K, with the odds ratios by age of the bundled smoking, diabetes or inactivity; tools/data/impact.py
      uncertainty: {distribution: beta, size: size}
    relative_risk: &risk
      file: relative_risks.csv
      where: {factor: smoking}
      evidence: published
      source: Table J
      uncertainty: {distribution: lognormal, log_se: log_se}
    pooled: &pooled_prevalence
      file: pooled_prevalence.csv
      where: {factor: smoking}
      evidence: estimated
      source: The mean of Table K's two years, for all ages together
      uncertainty: {distribution: beta, size: size}
    pooled_overall: &overall_prevalence
      file: overall_prevalence.csv
      where: {factor: smoking}
      evidence: estimated
      source: The mean of Table K's two years, for all ages together
      uncertainty: {distribution: beta, size: size}
  diabetes:
    prevalence:
      <<: *prevalence
      where: {factor: diabetes}
      uncertainty: {distribution: beta, size: size}
    relative_risk:
      <<: *risk
      where: {factor: diabetes}
      uncertainty: {distribution: lognormal, log_se: log_se}
    pooled:
      <<: *pooled_prevalence
      where: {factor: diabetes}
      uncertainty: {distribution: beta, size: size}
    pooled_overall:
      <<: *overall_prevalence
      where: {factor: diabetes}
      uncertainty: {distribution: beta, size: size}
  inactivity:
    prevalence:
      <<: *prevalence
      where: {factor: inactivity}
      uncertainty: {distribution: beta, size: size}
    relative_risk:
      <<: *risk
      where: {factor: inactivity}
      uncertainty: {distribution: lognormal, log_se: log_se}
    pooled:
      <<: *pooled_prevalence
      where: {factor: inactivity}
      uncertainty: {distribution: beta, size: size}
    pooled_overall:
      <<: *overall_prevalence
      where: {factor: inactivity}
      uncertainty: {distribution: beta, size: size}
  blood_pressure:
    mean: &means
      file: means.csv
      where: {factor: blood_pressure}
      evidence: estimated
      source: >-
        Table K's change at every age, except that blood pressure's fall grows with age along a line through the two
        English falls in the worked examples. Only the changes count, not the levels; tools/data/impact.py
      uncertainty: {distribution: normal}
    coefficient: &coefficient
      file: coefficients.csv
      where: {factor: blood_pressure}
      evidence: published
      source: Table N
      uncertainty: {distribution: normal}
    pooled: &pooled_means
      file: pooled_means.csv
      where: {factor: blood_pressure}
      evidence: estimated
      source: The mean of Table K's two years, for all ages together
      uncertainty: {distribution: normal}
    pooled_overall: &overall_means
      file: overall_means.csv
      where: {factor: blood_pressure}
      evidence: estimated
      source: The mean of Table K's two years, for all ages together
      uncertainty: {distribution: normal}
    net_of: [hypertension]
  cholesterol:
    mean:
      <<: *means
      where: {factor: cholesterol}
      uncertainty: {distribution: normal}
    coefficient:
      <<: *coefficient
      where: {factor: cholesterol}
      uncertainty: {distribution: normal}
    pooled:
      <<: *pooled_means
      where: {factor: cholesterol}
      uncertainty: {distribution: normal}
    pooled_overall:
      <<: *overall_means
      where: {factor: cholesterol}
      uncertainty: {distribution: normal}
    net_of: [hyperlipidaemia]
  bmi:
    mean:
      <<: *means
      where: {factor: bmi}
      uncertainty: {distribution: normal}
    coefficient:
      <<: *coefficient
      where: {factor: bmi}
      uncertainty: {distribution: normal}
    pooled:
      <<: *pooled_means
      where: {factor: bmi}
      uncertainty: {distribution: normal}
    pooled_overall:
      <<: *overall_means
      where: {factor: bmi}
      uncertainty: {distribution: normal}

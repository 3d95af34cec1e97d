title: The 23 interventions of Triple I's Tables 5 to 8, each at its greatest scale
model: cohort
population: scotland
# areas: [glasgow_city, nhs_lothian]  # councils and health boards, or all
rates: triple_i_2019
years: 4  # the report's "year five"
economics: {currency: GBP, price_year: 2015, stay_cost: 2512}  # pounds of 2015/16, as are the interventions' costs
interventions:
  # Undo
  - citizens_basic_income
  - citizens_basic_income_plus
  - council_tax_increase
  - devolved_benefits_50
  - income_tax_rates_up_1p
  - income_tax_rates_down_1p
  - living_wage
  - local_income_tax
  - means_tested_benefits_50
  - personal_allowance_up_1000
  - personal_allowance_down_1000
  # Prevent
  - job_provision
  - benefit_uptake_1
  - speed_limits_20mph
  - tobacco_tax_10
  # Mitigate
  - alcohol_brief_intervention
  - computerised_cbt
  - group_physical_activity
  - guided_self_help
  - pedometer
  - physical_activity_brief_intervention
  - smoking_cessation
  - weight_management

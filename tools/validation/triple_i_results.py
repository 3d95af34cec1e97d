"""Results cited from Richardson and others, Triple I technical report (NHS Health Scotland, 2019)."""

OUTCOMES = ("premature_deaths", "years_of_life_lost", "hospital_stays")

# Tables 5 to 7: for each outcome, the number prevented and the percentage change in its RII.
INCOME = {
    "citizens_basic_income": ((582, -3.65), (15_167, -3.65), (17_793, -6.44)),
    "citizens_basic_income_plus": ((1_167, -5.93), (30_448, -5.93), (40_180, -10.14)),
    "council_tax_increase": ((-127, -0.35), (-3_250, -0.35), (-6_639, -0.61)),
    "devolved_benefits_50": ((1_507, -2.15), (39_053, -2.14), (64_818, -3.50)),
    "income_tax_rates_up_1p": ((-519, -0.47), (-13_358, -0.47), (-24_842, -0.79)),
    "income_tax_rates_down_1p": ((513, 0.46), (13_200, 0.47), (24_560, 0.78)),
    "living_wage": ((2_062, -1.76), (53_312, -1.74), (90_825, -2.89)),
    "local_income_tax": ((1_926, -0.01), (49_711, 0.01), (88_499, 0.01)),
    "means_tested_benefits_50": ((4_060, -7.96), (105_425, -7.92), (171_728, -12.51)),
    "personal_allowance_up_1000": ((683, 0.21), (17_620, 0.22), (31_811, 0.34)),
    "personal_allowance_down_1000": ((-734, -0.21), (-18_939, -0.21), (-34_115, -0.33)),
    "benefit_uptake_1": ((80, -0.24), (2_075, -0.24), (3_168, -0.37)),
}
OTHERS = {
    "job_provision": ((1_739, -1.24), (43_416, -1.36), (6_010, -0.16)),
    "speed_limits_20mph": ((22, -0.01), (576, -0.01), (1_206, -0.02)),
    "tobacco_tax_10": ((143, -0.14), (3_526, -0.13), (4_388, -0.17)),
    "alcohol_brief_intervention": ((271, 0.10), (6_204, 0.10), (11_536, 0.19)),
    "computerised_cbt": ((100, -0.07), (2_651, -0.07), (11_637, -0.31)),
    "group_physical_activity": ((210, -0.15), (5_562, -0.15), (23_913, -0.63)),
    "guided_self_help": ((310, -0.22), (8_234, -0.22), (34_376, -0.91)),
    "pedometer": ((514, -0.24), (13_598, -0.19), (None, None)),
    "physical_activity_brief_intervention": ((523, -0.24), (13_854, -0.20), (None, None)),
    "smoking_cessation": ((298, -0.30), (7_328, -0.28), (9_170, -0.35)),
    "weight_management": ((2_074, -0.48), (50_448, -0.47), (11_760, 0.00)),
}
TREATED = {
    "job_provision": 236_916,
    "alcohol_brief_intervention": 339_384,
    **dict.fromkeys(("computerised_cbt", "group_physical_activity", "guided_self_help"), 132_940),
    **dict.fromkeys(("pedometer", "physical_activity_brief_intervention"), 737_010),
    "smoking_cessation": 691_607,
    "weight_management": 905_724,
}

# Table 9: premature deaths prevented, the percentage change in their RII, and stays prevented.
# The report swaps job provision's two outcomes; they are put back here.
SENSITIVITY = {
    "means_tested_benefits_50": {
        "original": (4_060, -7.96, 171_728),
        "25% confounding": (2_738, -5.31, 117_823),
        "50% confounding": (1_672, -3.21, 72_794),
    },
    "speed_limits_20mph": {
        "original": (22, -0.01, 1_206),
        "0.5 mph slower": (11, -0.01, 531),
        "2.0 mph slower": (35, -0.02, 1_717),
        "no effect of NO₂": (22, -0.01, 1_206),
        "whole effect of NO₂": (22, -0.01, 1_206),
        "half the change in pollution": (21, -0.01, 1_147),
        "half as much again": (23, -0.01, 1_265),
    },
    "job_provision": {
        "original": (1_324, 0.19, 5_188),
        "exposure ratios 1.85 and 1.00": (1_269, 0.18, 5_214),
        "15% eligible": (662, 0.10, 2_594),
        "1.5% eligible": (66, 0.01, 259),
    },
    "weight_management": {
        "original": (2_800, 0.34, 17_252),
        "ratio for stays 0.86": (2_800, 0.34, 152_211),
        "BMI falls by 1.18": (3_514, 0.42, 21_527),
    },
    "computerised_cbt": {
        "original": (103, 0.01, 11_733),
        "5% eligible": (20, 0.00, 2_256),
        "36% eligible": (143, 0.01, 16_247),
        "ratio for stays 0.832": (103, 0.01, 17_913),
        "ratio for stays 0.935": (103, 0.01, 6_759),
    },
    "group_physical_activity": {
        "original": (217, 0.01, 24_111),
        "5% eligible": (42, 0.00, 4_636),
        "36% eligible": (300, 0.02, 33_386),
        "ratio for stays 0.763": (217, 0.01, 30_579),
    },
    "guided_self_help": {
        "original": (321, 0.06, 34_662),
        "5% eligible": (62, 0.00, 6_665),
        "36% eligible": (444, 0.03, 47_996),
        "ratio for stays 0.866": (321, 0.06, 18_222),
    },
    "pedometer": {
        "original": (417, 0.05, None),
        "exposure ratio 1.25": (392, 0.04, None),
        "3 minutes a day": (407, 0.05, None),
        "7 minutes a day": (425, 0.05, None),
    },
    "physical_activity_brief_intervention": {"original": (425, 0.05, None), "exposure ratio 1.25": (400, 0.04, None)},
    "alcohol_brief_intervention": {
        "original": (249, 0.01, 12_226),
        "2016 guidelines": (313, 0.00, 15_857),
        "AUDIT score of 8 or more": (231, 0.02, 11_021),
    },
    "smoking_cessation": {
        "original": (282, 0.07, 9_687),
        "exposure ratio 2.03": (298, 0.08, 9_612),
        "ratios for deaths 0.67 and 0.65": (329, 0.08, 9_589),
        "6.3% succeed": (309, 0.08, 13_355),
    },
}

"""The works that a methods paragraph may cite."""

ACCEPTABILITY = (
    "Fenwick E, Claxton K, Sculpher M (2001). Representing uncertainty: the role of "
    "cost-effectiveness acceptability curves. Health Economics 10(8): 779–787."
)
BARNARD = (
    "Barnard J, Rubin DB (1999). Small-sample degrees of freedom with multiple imputation. "
    "Biometrika 86(4): 948–955."
)
CROSSWALK = (
    "van Hout B, Janssen MF, Feng YS, et al. (2012). Interim scoring for the EQ-5D-5L: mapping the "
    "EQ-5D-5L to EQ-5D-3L value sets. Value in Health 15(5): 708–715."
)
DEVLIN = (
    "Devlin N, Abangma G, Parkin D, Lloyd A, Briggs A (2023). Reporting uncertainty as standard "
    "errors around point estimates of values: a standard method and worked example. London: LSHTM."
)
DSU = (
    "Hernández Alava M, Pudney S, Wailoo A (2023). Estimating the relationship between EQ-5D-5L "
    "and EQ-5D-3L: results from a UK population study. PharmacoEconomics 41(2): 199–207."
)
GRAY = (
    "Gray A, Rivero-Arias O, Leal J, Dakin H, Ramos-Goñi JM (2012). How important is parameter "
    "uncertainty around the UK EQ-5D-3L value set when estimating treatment effects? Health "
    "Economists' Study Group, Aix-en-Provence."
)
JACKKNIFE = (
    "MacKinnon JG, Nielsen MØ, Webb MD (2023). Fast and reliable jackknife and bootstrap methods "
    "for cluster-robust inference. Journal of Applied Econometrics 38(5): 671–694."
)
MANCA = (
    "Manca A, Hawkins N, Sculpher MJ (2005). Estimating mean QALYs in trial-based "
    "cost-effectiveness analysis: the importance of controlling for baseline utility. Health "
    "Economics 14(5): 487–496."
)
NET_BENEFIT = (
    "Stinnett AA, Mullahy J (1998). Net health benefits: a new framework for the analysis of "
    "uncertainty in cost-effectiveness analysis. Medical Decision Making 18(2 Suppl): S68–S80."
)
PARETIAN = (
    "Devlin NJ, Parkin D, Browne J (2010). Patient-reported outcome measures in the NHS: new "
    "methods for analysing and reporting EQ-5D data. Health Economics 19(8): 886–905."
)
REVERSE_CROSSWALK = (
    "van Hout B, Shaw JW (2021). Mapping EQ-5D-3L to EQ-5D-5L. Value in Health 24(9): 1285–1293."
)
RUBIN = "Rubin DB (1987). Multiple Imputation for Nonresponse in Surveys. New York: Wiley."
AGEING = (
    "Ara R, Brazier JE (2010). Populating an economic model with health state utility values: "
    "moving toward better practice. Value in Health 13(5): 509–518."
)
CHAINED = (
    "White IR, Royston P, Wood AM (2011). Multiple imputation using chained equations: issues and "
    "guidance for practice. Statistics in Medicine 30(4): 377–399."
)
CHEERS = (
    "Husereau D, Drummond M, Augustovski F, et al. (2022). Consolidated Health Economic Evaluation "
    "Reporting Standards 2022 (CHEERS 2022) statement: updated reporting guidance for health "
    "economic evaluations. Value in Health 25(1): 3–9."
)
DEPARTURES = (
    "Leurent B, Gomes M, Faria R, Morris S, Grieve R, Carpenter JR (2018). Sensitivity analysis "
    "for not-at-random missing data in trial-based cost-effectiveness analysis: a tutorial. "
    "PharmacoEconomics 36(8): 889–901."
)
MIXED = (
    "Laird NM, Ware JH (1982). Random-effects models for longitudinal data. Biometrics 38(4): "
    "963–974."
)
NICE = (
    "National Institute for Health and Care Excellence (2022). NICE health technology "
    "evaluations: the manual (PMG36). London: NICE."
)
SATTERTHWAITE = (
    "Satterthwaite FE (1946). An approximate distribution of estimates of variance components. "
    "Biometrics Bulletin 2(6): 110–114."
)

"""What the paper prints. No other result is typed in, and nothing is computed from these but the differences."""

TOP_TENTH_SHARE = 0.6  # section 3.2.1, at α = 0.8

# Section 4.1, by k: GB in each of eight AMENs, GB in the MCEN, and titles in the MCEN.
TWO_DEPLOYMENTS = {1500: (12_000, 64_000, 8000), 1875: (15_000, 40_000, 5000)}
MCEN_TITLES_AT_400 = 7200  # section 4.2.1
# Section 4.2.3, by budget: k, GB in each AMEN, and GB in the MCEN.
FORMULA_EXAMPLES = {120_000: (614, 3684, 61_056), 160_000: (818, 4917, 81_323)}

# By case: k_model and k_sim.
TABLE_3 = {1: (266.475, 267), 2: (614.415, 615), 3: (376.228, 377)}

# By case and placement: the percentages from the AMENs, the MCEN and the DC, and the RO.
TABLE_4 = {
    (1, "only-mcen"): (0, 100, 0, 27),
    (1, "k-optimized"): (45, 46, 9, 19),
    (1, "only-amens"): (58, 0, 42, 24.43),
    (2, "only-mcen"): (0, 100, 0, 27),
    (2, "k-optimized"): (69, 27, 4, 16.21),
    (2, "only-amens"): (73, 0, 27, 19.32),
    (3, "only-mcen"): (0, 100, 0, 27),
    (3, "k-optimized"): (73, 22, 5, 12.57),
    (3, "only-amens"): (78, 0, 22, 15.06),
}

# What section 6.3.1 reads off Figure 6 at h_metro = 3.5, by α and number of caches: GB in each AMEN.
FIGURE_6 = {(0.8, 8): 3000, (0.8, 32): 900, (1.0, 8): 7000, (1.0, 32): 2000}

# From most blocking to least, in the paper's conference version (IEEE GLOBECOM 2018).
BLOCKING_ORDER = ("only-mcen", "only-amens", "k-optimized")

NO_MCEN = "no MCEN cache"


def table_5(alpha: float, h_metro: float) -> tuple[int, str]:
    """The best number of AMEN caches as section 6.3.1 has it, and the table's words for them and for the MCEN."""
    if h_metro <= 4.5:
        return 32, "many small; large MCEN"
    if alpha <= 1:
        return 8, "few medium; medium MCEN" if h_metro < 6.5 else f"few large; {NO_MCEN}"
    return 32, "many large; small MCEN" if h_metro < 6.5 else f"many small; {NO_MCEN}"

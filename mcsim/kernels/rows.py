"""How estimators hand over their results: (tile, term, row) lanes, with these rows and failure codes."""

ESTIMATE, SE, STATISTIC, PVALUE, TRUTH, FAILURE = range(6)
LOWER, UPPER, REJECTED = range(6, 9)  # for the first significance level; each further one is PER_LEVEL on
PER_LEVEL = 3

FIELDS = {"estimate": ESTIMATE, "se": SE, "statistic": STATISTIC, "pvalue": PVALUE}
FIELDS |= {"lower": LOWER, "upper": UPPER}
BY_LEVEL = ("lower", "upper")

# Marks of a term: it has all its moments; its test is a diagnostic, and not what the method is for; the
# statistic or p-value that its method writes is for the run's null.
BOUNDED, AUXILIARY, FOLLOWS_NULL = "bounded", "auxiliary", "follows null"

# A failure's code is its position here. Stored results hold the codes, so add only at the end.
REASONS = (
    "none",
    "singular design",
    "leverage of one",
    "overflow",
    "zero variance",
    "exception",
    "missing value",
)
SINGULAR, LEVERAGE, OVERFLOW, ZERO_VARIANCE, EXCEPTION, MISSING = map(float, range(1, len(REASONS)))


def row_count(levels: int) -> int:
    return LOWER + PER_LEVEL * levels

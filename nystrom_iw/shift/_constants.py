"""The tuned constants of ``CovariateShiftKRR``'s stages, each with its reason.

None follows from theory. They were chosen on other tables than those which the book
reports on; ``python -m benchmarks.ablation`` shows what each stage buys there. The
thresholds by which a table is read are in ``tables/_constants.py``.
"""

import numpy as np

# Learning the kernels.

#: The likelihood sees one row in ten, within these limits. Its time is cubic in the
#: rows, but half as many raised the error on long tables by up to a tenth.
EVIDENCE_SHARE, EVIDENCE_ROWS = 0.1, (500, 1000)
#: When its search ends. Further steps move the bandwidths, but not the error.
EVIDENCE_SEARCH = {"maxiter": 30, "ftol": 3e-4}
#: The prior standard deviation of the log gammas around their mean. It lets an
#: irrelevant feature fall to a hundredth of a relevant one, but not by chance.
PRIOR_SPREAD = 1.5
#: The sum of the gammas from which the search starts: a smooth fit, since a rough
#: start can explain the labels as noise and stay there.
FIRST_GAMMA = 0.3
#: The share of the most extreme residuals that is clipped at each end. A Gaussian
#: likelihood would explain a few wild labels by narrow peaks around them.
WILD_LABELS = 0.025
#: The Gaussian is tried if its deviance is below the Matérn's by this much a row, which
#: is about this share of the error. In a tie it costs time and adds nothing.
GAUSSIAN_LEAD = 0.08

# Fitting the candidates.

#: Values of λ, as shares of the kernel's mean diagonal: from labels without noise to a
#: constant fit. The error hardly changes between two neighbors.
RELATIVE_LAMS = np.geomspace(1e-9, 10, 21)
#: Every kernel gets 10 √n centers, within these limits. Time is quadratic in them.
CENTERS_PER_ROOT, FIRST_CENTERS = 10, (600, 1200)
#: The leader may grow to one center for six rows, which keeps its leverages small, and
#: to 4,000 in all, whose matrices take about 1 GB.
ROWS_PER_CENTER, MOST_CENTERS = 6, 4000
#: It grows if half its centers would raise its error by the first share; from there,
#: growth gained 4% or more. At the second share, it gets the whole budget.
GROWTH_GAINS, GROWTH_SHARES = (0.03, 0.12), (0.8, 1.0)
#: Below this gain one λ is fitted, in half the time: this share of the safest. The best
#: lies below that, and falls as the centers grow.
LARGE_GAIN, GROWN_LAM = 0.3, 0.2
#: Its centers are drawn from this many rows for each. A larger pool takes longer
#: than it gains.
GROWN_POOL = 1.5
#: An error within this share of the least counts as no worse, and the largest λ that
#: has one is the safest: it holds the fit still where the source has no rows.
FLAT_STRETCH = 0.005
#: A shortcut halves a large fit's time if it provably moves the fit by under this
#: share. The bound is loose: in trials the fit moved ten thousand times less.
ROUNDING = 0.1
#: From 1,000 rows on, a flattening exponent rises again only if its last rise gained
#: this share. On fewer, fits are cheap and their errors too noisy to show a direction.
PRUNING_ROWS, POWER_GAIN = 1000, 0.02
#: A table with more rows than this is screened, which then saves more than it costs.
LONG_ROWS = 6000
#: A quarter of its rows, within these limits, picks the finalists. So many rank the
#: kernels as all rows do, unless they are too close to matter.
SCREENING_SHARE, SCREENING_ROWS = 0.25, (3000, 10_000)
#: A finalist has this much of the leader's share of the average, and so trails it by
#: under two standard errors.
FINALIST_SHARE = 0.2

# Scoring and averaging them.

#: Errors are estimated on at most this many source rows, drawn by weight, and judged on
#: as many target rows. A mean is then known to under 1% of the labels' spread.
SCORED_ROWS = 20_000
#: The weights of those errors are flattened until they count as this many rows, below
#: which a standard error means little.
STEADY_ROWS = 30
#: Weights only add variance to a model that fits, so full weighting has to earn its
#: share against these odds, which equal a lead of about 2.4 standard errors.
ODDS_AGAINST_WEIGHTING = 16.0
#: Up to this many columns of the labels each get their own shares. Time grows with
#: them.
OWN_CHOICES = 16

# Judging the overlap. ``benchmarks/alarms.py`` counts false and missed alarms.

#: With no shift, the tails of all columns together mark about this share of rows.
TAIL_SHARE = 0.005
#: With no shift, a test of all columns raises a false alarm about this often.
FALSE_ALARMS = 0.002
#: On the compressed scale and as shares of the source's range: how far out a value
#: must lie to be alarming, and how wide an empty stretch must be to count as a hole.
#: In a long table, chance would otherwise make an alarm of a harmless sliver.
FAR, HOLE = 0.15, 0.05
#: The least and the most tail lengths by which the support passes the last row. A few
#: rows cannot vouch for more.
TAIL_LENGTHS = 0.5, 2.5
#: If every category occurs this often in the source, a new one is no rare accident.
COMMON_CATEGORY = 5
#: It is then a fault unless its chance is this high: three rows, in tables of one size.
PLAUSIBLE_CATEGORY = 0.2
#: The source rows that the joint test keeps, and those whose neighbors set its radius.
#: Its time for a new row grows with the first.
KEPT_ROWS, QUERY_ROWS = 5000, 1000
#: The radius holds a neighbor for this share of the source, so the rest are flagged.
WITHIN_RADIUS = 0.99
#: A kernel interpolates over this distance, in standard deviations, however dense.
SMALLEST_RADIUS = 0.2
#: The target has left in a direction if its mean moved by this many standard errors, or
#: its spread grew by this factor. Chance does neither.
MOVED, WIDENED = 4, 2
#: The overlap is poor if this share of the target is outside, beyond chance, or if the
#: weights are worth under ``STEADY_ROWS`` or this share of the rows. Either then
#: governs the error.
POOR_OUTSIDE, POOR_SIZE = 0.1, 0.01
#: ``predict`` warns of a kind of odd cell that fills this share of the rows more than
#: in the fit, and twice that for gaps, if chance would do so less often than this.
GROSS_SHARE, GROSS_CHANCE = 0.2, 1e-4

# The size of each row's error. What a saved model needs to predict it is part of the
# format, and stands beside that code.

#: The folds of its regression, and the most features, which cost four terms each.
SIZE_FOLDS, SIZE_FEATURES = 5, 50
#: That regression's penalties, from a constant to almost none, and its Newton steps.
SIZE_LAMS, SIZE_STEPS = np.geomspace(3000, 1, 8), 6
#: A penalty's share of the average falls by a factor e with this much held-out loss.
#: That is slower than the likelihood says, since errors are not gamma distributed.
SIZE_LOSS_UNIT = 4.0
#: A size this many times its fit pulls no harder, so that a wild label does no harm.
MOST_PULL = 6.0
#: Added to the sizes, so that a region of exact zeros keeps a finite logarithm.
SIZE_FLOOR = 0.02
#: A new row's log size may exceed every source row's by this much, and no more, since
#: the regression has seen nothing out there.
HEADROOM = 1.0
#: The source rows from which distances are taken. Each interval's time grows with them.
NEIGHBOR_ROWS = 2000
#: This share of their metric is spread evenly, since the relevances are only estimates.
EVEN_SHARE = 0.2
#: If no label is negative and this many are exactly 0, no interval reaches below 0.
#: Fewer might be rounding.
ZEROS = 5
#: A natural edge, such as 0, bounds the labels if this many lie within the noise of it.
#: Without a bound, some of them would nearly always have crossed it.
CROWD = 10
#: The prior standard deviations of a probability's shift, stretch and log softness.
LINK_SPREADS = np.array([0.5, 0.3, 0.5])

# The estimates. ``python -m benchmarks.estimates`` shows how well they hold.

#: The implied weights use this many centers from each table. They need only the smooth
#: part of the kernel, since the rest acts as noise.
SPOTS = 150
#: The source rows that a model keeps for ``assess``, and the new rows that reweight
#: them. Its time and size grow with both.
ASSESSING_ROWS, TILTING_ROWS = 10_000, 3000
#: The test of labels aims at this rate of false alarms, and tries slopes along this
#: many columns. Each further one costs a little power.
LABEL_ALARMS, TESTED_SLOPES = 0.02, 10
#: Target rows of equal weight may stand for themselves or for their population, so this
#: share of their draw's variance counts. The population's miss is then at most 1.3
#: times what the standard error says.
DRAW_SHARE = 0.6

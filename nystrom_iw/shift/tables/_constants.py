"""The tuned thresholds by which a table is read, each with its reason."""

#: Text is a quantity if one format reads this share of it. The rest is then missing.
READ_SHARE = 0.8
#: Fewer distinct values than this lose nothing as categories, and so raise no doubt.
FEWEST_VALUES = 10
#: The chance that the labels seem to follow the numerals of a true code.
CHANCE_TREND = 1e-4
#: A value this many widths beyond the source's range is read as a gap. No real tail
#: jumps that far, but a code or a slip does.
WILD_WIDTHS = 10
#: A tail is long if it reaches this many times as far from the median as the other.
#: Below that, a logarithm is too much like the value to add anything.
LONG_TAIL = 3
#: A feature is sparse if under this share of its values differ from the median. Its
#: standard deviation is then under a third of a typical value.
RARE = 0.1
#: Categories get a feature each if they are few, or not too many and well filled. More
#: features would cost time, and a mean of fewer rows is mostly noise.
FEW_CATEGORIES, MOST_INDICATORS, ROWS_EACH = 24, 64, 15
#: A column identifies its rows if it has more categories than this share of them. The
#: rest allows for a few repeats.
IDENTIFYING = 0.95
#: Several label columns are reduced to this many before they encode categories, since
#: each adds a feature to every such column.
MOST_EFFECTS = 2
#: A column is a key if its source rows repeat a value this much more often than the
#: target's rows do. Leaving single rows out would then flatter the fit.
NEW_KEYS = 0.25
#: An array with more rows than this is represented by a sample of this size, which
#: has over ten rows for each center.
SAMPLE_ROWS = 50_000
#: A weighted target is resampled to this many times its rows, for the steps that take
#: no weights. Rounding then hardly shows. The estimates use the weights themselves.
REPEATS = 10

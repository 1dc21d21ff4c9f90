"""The memory that generated kernels share with the drivers that call them.

A kernel is `kernel(stage, c, g, shared, own, stride, lo, hi)`. It works on columns `lo` to `hi` of two
blocks of rows, each row `stride` long: `shared` for all regimes and `own` for one. `c` holds its
coefficients, and it adds the slopes of ln L in them to `g`. The regimes lie side by side in the rows of `own`.
"""

# Shared rows. The regressors follow from X on.
RESIDUAL, RESIDUAL_SLOPE, RETURN, X = range(4)

# A regime's own rows. A kernel's scratch rows follow from SCRATCH on.
STATE, STATE_SLOPE, VARIANCE, VARIANCE_SLOPE, LOGLIK, WEIGHT, DENSITY, PREDICTED, MIXED, SCRATCH = range(10)

# Stages of a variance kernel: the recursion, state to variance, and the reverse of each.
ADVANCE, EXPOSE, EXPOSE_BACK, ADVANCE_BACK = range(4)

# Stages of a density kernel: ln L of each row, the slopes, and the sum alone.
ROWS, SLOPES, TOTAL = range(3)

# Stages of the filter over regimes. It gets the first regime's `own`.
FILTER, SMOOTH, MIX = range(3)

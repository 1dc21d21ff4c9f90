"""What generated kernels and the driver that calls them agree on.

A kernel is `kernel(stage, c, g, memory, places, lo, hi)`. It works on cells `lo` to `hi` of some rows of `memory`,
which begin at the offsets in `places`. `c` holds its coefficients, and it adds the slopes of ln L in them to `g`.
A row of memory is a column of the sheet, or the slopes of ln L in one; or it is kept by one kernel from its forward
pass for its reverse; or it is scratch, which any kernel may overwrite.
"""

# Stages. The objective's BACKWARD gives its value too, and sets its slopes where the others add to theirs.
FORWARD, BACKWARD, ROWS = range(3)

# The fields of a pass in `Work.passes`. Its coefficients are its kernel's, then each column's value before the first
# row, and last the size of the presample shock, or for a column sum the slope of ln L in it.
ADDRESS, COEFFICIENTS, END, PLACES, TAPE_STEPS, FIRST_COLUMN, END_COLUMN, HEAD, SLOT = range(9)

# The fields of a column in `Work.columns`. STAGE is the FORWARD that works out this column alone.
VALUES, SLOPES, STAGE, BEFORE, GIVEN, AVERAGED, SET_BY_OBJECTIVE = range(7)

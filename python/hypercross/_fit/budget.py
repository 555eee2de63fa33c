"""Every limit on a fit's rows, blocks, lookups and steps, each with its reason.

The cost of one output with n distinct rows, where a trial factorises each group's covariance:

| Stage        | n            | Work                                                            |
|--------------|--------------|-----------------------------------------------------------------|
| survey       | any          | a pass to check the rows, one or two to sample them             |
| first search | any          | 20 trials on 400 rows, for one or two sets of scales            |
| main search  | to 600       | 20 trials on all the rows                                       |
|              | to 1,600     | 6 trials on all the rows                                        |
|              | more         | a pass; 6 trials on up to 1,300 rows and 2,400 in groups        |
| field search | any          | with up to 3 inputs, some 150 local solves at 1,500 rows        |
| dual solve   | to 3,500     | n³ / 3 flops, 8n² bytes, and a few passes of up to 3e8 lookups  |
| primal solve | more         | a pass a step, of up to 500n lookups each way; 5 steps a round, |
|              |              | and up to 60 rounds each time that it settles                   |
| second look  | more         | up to 3 passes of 1,000 more lookups a row, each with a settle  |
| boosting     | more         | on up to 262,144 rows, some 60 passes of up to 600 lookups      |
| field solve  | any          | in their place: a pass, and some 40 transforms of 16n nodes     |
| uncertainty  | any          | a Gram matrix of up to 800 terms on 4,096 rows; to 2,000 rows,  |
|              |              | one more factorisation; past 3,500, a pass                      |
| summary      | any          | a pass                                                          |

So tuning costs no more past 12,000 rows, and all else is linear in n. Numbers that say what is
probable or negligible, rather than what is affordable, stand beside the code that uses them.
"""

from dataclasses import dataclass

MAX_INPUTS = 1000  # The search's Newton step is dense in some 14 parameters an input.

# Rows
SAMPLE_ROWS = 8192  # Enough for quantiles to about 1%, and more than any dense stage takes.
KEPT_VALUES = 1 << 22  # A memory map of up to so many, 32 MB, is read once and kept.
FAN_IN = 8  # Dask merges so many results in a task, which holds them all at once.
DEPENDENCE_FEATURES = 512  # The test of dependence inverts a matrix of about this order.


def held_out_share(row_count: float) -> float:
    """A tenth; up to a fifth, to reach 200 rows; at most 20,000, which give the error to 1%."""
    return min(0.2, max(0.1, 200 / row_count), 2e4 / row_count)


# The search for a prior. A trial's time is cubic in the rows of a group.
FIRST_SEARCH_ROWS = 400  # Enough to rank the inputs and the scales, at milliseconds a trial.
FIRST_SEARCH_TRIALS = 20  # It starts from nothing.
FOLLOWING_TRIALS = 10  # A principal component starts from the prior of the one before.
SCALE_ROWS = 800  # One evaluation settles an axis's scale, so it can have more rows.
SCALE_AXES = 12  # So many of the most relevant axes try the other scale.
POLYNOMIAL_TRIALS = 40  # The noise may have to fall through a dozen powers of ten.
MIXTURE_ROWS = 1600  # With more, the hyperprior hardly matters, and one search does.
FEW_ROWS = 3500  # With more, polynomials must lead by more.
VOTING_OUTPUTS = 4  # So many outputs are tuned in both bases, to choose one for all.
MANY_OUTPUTS = 16  # From so many on, their principal components may be fitted in their place.
VOTING_COMPONENTS = 2  # Later ones are rougher, but count for less.
COMPONENT_ROWS = 2000  # The components come from so many rows.
# With more inputs, or labels in all, the polynomials' search is slow and their terms are too many.
POLYNOMIAL_INPUTS, POLYNOMIAL_LABELS = 64, 100
_MANY_ROWS = 2e5  # So many overrule all but the outline of a prior.
_USUAL_INPUTS = 14  # A pair of rows costs more with each input, so past these the groups shrink.
# With many rows of more inputs, the polynomials' search and the second look each take as long as
# the rest of the fit. They are then kept for independent inputs, as a simulator's are.
RELATED_INPUTS = 12
MIN_GROUP_ROWS = 21  # A smaller group tells little beyond its own constant.


@dataclass(frozen=True)
class Search:
    subsample: int  # Rows from the whole box.
    neighbourhoods: int
    local_rows: int  # In each neighbourhood.
    trials: int


def row_share(row_count: float, dim: int) -> float:
    """Of each group's rows. The dual solver's prior matters more, and is given them all."""
    return max(min(_USUAL_INPUTS / dim, 1), 0.5) if row_count > DUAL_ROWS else 1


def least_gain(row_count: float, dim: int) -> float:
    """In log likelihood for each row of a trial. It is more where the trials are dear."""
    return 3e-3 if row_count > _MANY_ROWS else 5e-4 / row_share(row_count, dim) ** 4


def main_search(row_count: float, dim: int) -> Search:
    """It starts from the first search's result, so a few trials do where they are dear."""
    if row_count <= 1600:  # One group of all the rows costs about as much as the groups below.
        return Search(1600, 0, 0, 20 if row_count <= 600 else 6)
    # A map has plains and mountains, and a few places would be a poor sample of them.
    if dim <= 2 and row_count > DUAL_ROWS:
        return Search(1300, int(min(row_count / 500, 16)), 150, 6)
    share = row_share(row_count, dim)
    if row_count < 12000:
        return Search(int(1000 * share), 3, int(500 * share), 6)
    wide = 1300 if row_count < _MANY_ROWS else 1000
    return Search(int(wide * share), 4, int(500 * share), 6)


# Blocks
MAX_BLOCKS = 8000  # Ranking them, and covering them with tables, must stay a small part of a fit.
MAX_BLOCK_NODES = 1 << 26  # One block's table: half a gigabyte.


@dataclass(frozen=True)
class SpaceLimit:
    lookups: float  # For each row.
    coefficients: float
    tolerance: float  # The blocks left out may together be worth this share of the squared error.


def dual_space(row_count: float) -> SpaceLimit:
    """It is passed over once and then pruned, so it can be generous."""
    return SpaceLimit(3e8 / max(row_count, 3000), 5e5, 1e-5)


def spectral_terms(dim: int) -> int:
    """For each component of a prior. Dozens of inputs spread it over many small terms."""
    return 8000 if dim <= 12 else 32000


def primal_space(row_count: float, spectral: bool) -> SpaceLimit:
    """Every step passes over it. A row decides few coefficients, and each takes several vectors.

    Polynomials are pruned afterwards, and get no boosting, so they may have more.
    """
    return SpaceLimit(1000 if spectral else 500, min(12 * row_count, 4e6), 1e-3)


def second_look_space(row_count: float) -> SpaceLimit:
    """Its blocks are only tested. Far more coefficients than rows could not stand out."""
    return SpaceLimit(1000, min(4 * row_count, 5e5), 0)


# The dual solver
DUAL_ROWS = 3500  # A covariance of 100 MB. Past it, conjugate gradients are quicker.
LEAVE_ONE_OUT_ROWS = 1600  # Scoring them inverts a triangle of this order.
PROJECTION_ROUNDS = 5  # Each is a pass each way.
EXACT_ROUNDS = 20  # To pass through exact rows. A space that needs more has too little freedom.
QR_VALUES = 1 << 24  # Polynomials do that by a dense factorisation, of up to 128 MB.

# The primal solver
LEADING_TERMS = 2000  # The most, of polynomials: their Gram matrix takes about a second.


def gram_rows(terms: int) -> int:
    """Polynomials of high degree are large at a few rows, which a smaller subsample would miss."""
    return max(4 * terms, 2000)


def stand_in_rows(row_count: float, coefficients: int, dim: int) -> int:
    """A subsample that takes the place of all the rows until the last rounds, or 0 for none.

    With fifty rows a coefficient, its rms error is within 1% of theirs.
    """
    count = max(50 * coefficients, 1 << 16)
    return count if 3 * count < row_count and count * dim <= 2 * KEPT_VALUES else 0


STEPS_A_ROUND = 5  # The held-out error costs a pass, so it is measured once a round.
MAX_ROUNDS = 60  # Past these, fit warns that it did not converge.
SECOND_LOOKS = 3  # Blocks that one look adds can uncover others.
SECOND_LOOK_LOOKUPS = 200  # What all the looks may add. Boosting gets more for further ones.
FINAL_ROUNDS = 6  # The held-out rows are few, and so move the solution little.
FINAL_PAIRS = 15  # Of steps after a stand-in. They are dear, so each pair may be the last.
OPERATOR_ROWS = 2e6  # About the most in one part, and so the most that share a filling of tables.

# Boosting
BOOSTED_ROWS = 1 << 18  # They are held in memory, and each table takes ten passes over them.
GRID_SEARCH_ROWS = 40000  # Choosing a grid takes a pass for each input and split.
TABLE_AXES = 5  # Each doubles the corners. With more, no error fell further.
GROUPING_AXES = 8  # So many inputs are tried as names of groups, with a search each.
GROUP_NODES = 3  # Times a table's usual nodes, since most lie between the groups' values.
BOOSTED_LOOKUPS = 600  # For each row, in all the tables.
RIDGE_STEPS = 3  # A table is only a step of the boosting, and need not converge.
SWEEPS = 2  # Refitting the tables costs a prediction nothing, but soon overfits.


def table_nodes(row_count: float) -> float:
    """Related inputs leave most cells empty, so a table may have a node for each row."""
    return min(row_count, 1e5)


# The stationary candidate
FIELD_INPUTS = 3  # Physical space has no more, and a full grid could not.
FIELD_ROWS = 20  # Fewer show nothing of a variogram.
FIELD_TRIALS = 12
FIELD_SETS = 1500  # A trial predicts about so many rows from their neighbours.
NEIGHBOURS = 20  # A prediction is cubic in them. With so many, the solver needs few steps.
FIELD_ROUNDS = 30  # A step is two Fourier transforms of the grid. Past these, fit warns.


def field_nodes(row_count: float) -> float:
    """Between half a megabyte and 35."""
    return min(max(16 * row_count, 7.5e4), 4.4e6)


def variance_nodes(row_count: float) -> float:
    """Each takes a search for its neighbours, and up to eight doubles in the file."""
    return min(max(16 * row_count, 1200), 3.7e4)


# Uncertainty
CALIBRATION_ROWS = 6000  # Held-out errors: they give an interval's coverage to half a percent.
DRAW_ROWS = 4096  # The Gram matrix of the leading terms is taken over so many rows.
DRAW_FIRST_TERMS = 1500  # Each input's first level is drawn, up to so many terms in all.

EXACT_BOX_ROWS = 2000  # Past these, a second factorisation would be a fair part of the fit.
_STORED_DOUBLES = 4.5e5  # The draws of all outputs take 3.6 MB, or up to 5 times the weights.


def box_points(row_count: float, outputs: int) -> int:
    """The error over the box is a mean over so many. With few rows, the corners hold most of it."""
    return int(min(max(2e5 / row_count / outputs**0.5, 300), 3000))


@dataclass(frozen=True)
class DrawLimit:
    terms: int
    draws: int
    pairs: int  # Of actual and predicted values, for a picture.


def draws(row_count: float, weights: int, outputs: int) -> DrawLimit:
    """For each output. Few rows decide few terms, and 64 draws give a deviation to 9%."""
    doubles = max(_STORED_DOUBLES / outputs, 5 * weights / outputs**0.5)
    count = int(min(max(doubles / 200, 16), 64))
    terms = min(150 + 2 * row_count, 800, max(doubles / (count + 10), 8))  # A block takes some 10.
    return DrawLimit(int(terms), count, int(min(500, doubles / 20)))

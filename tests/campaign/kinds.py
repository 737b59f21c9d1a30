"""The kinds of problem in the campaign, and the traits that are mixed into them at random."""

from dataclasses import dataclass, replace

COSTS = ("linear", "ties", "spread", "quadratic", "piecewise", "curves")
"""Each problem has one: few distinct prices, prices over twelve orders, and last every other convex shape."""

TRAITS = {
    "varying": 0.5,  # bounds, costs and coefficients differ by block, and not only sides
    "fractions": 0.3,
    "negative": 0.35,  # lower bounds
    "far": 0.06,  # the box lies up to 10^9 from the origin
    "free": 0.15,  # variables without bounds, which only rows hold
    "degenerate": 0.25,  # repeated, zero and dependent rows; repeated, zero and fixed columns
    "twins": 0.15,  # equal blocks
    "weights": 0.4,  # unequal, and some 0
    "auxiliary": 0.3,  # a convex cost of a sum of variables
    "shifted": 0.15,  # a side is moved, which often leaves no solution
}
"""The chance of each."""


@dataclass(frozen=True)
class Kind:
    """A pair is a range from which a size is drawn."""

    share: int = 4
    """How often it comes up. A slow kind has 0, and runs only when it is asked for by its full name."""
    first: tuple[int, int] = (0, 0)
    first_range: int = 5
    first_rows: tuple[int, int] = (0, 1)
    families: tuple[int, int] = (1, 1)
    blocks: tuple[int, int] = (1, 4)
    width: tuple[int, int] = (1, 4)
    height: tuple[int, int] = (1, 3)
    range: int = 4
    coefficient: int = 4
    equalities: float = 0.25
    links: tuple[int, int] = (0, 0)
    linking: str = "small"
    """Or "shared": large, and the same in all blocks. Or "few": two or three large values, placed anywhere. Or "cents"
    or "floats": each block has its own."""
    linking_equalities: float = 0
    """Their share, if it is not the usual one."""
    coupling: float = 0.7
    """The share of the first stage's variables in a block's row."""
    count: int = 0
    """The largest count, if blocks have counts."""
    depth: int = 0
    """Levels of blocks inside a block."""
    breadth: tuple[int, int] = (2, 3)
    """How many there are in the one above."""
    form: str = ""
    """A special form, which the generator explains where it builds it."""
    costs: tuple[str, ...] = ("linear", "linear", *COSTS)
    never: tuple[str, ...] = ()
    extreme: str = ""
    """The function in `extremes.py` that then changes the model's numbers."""
    recourse: str = ""
    """The function in `recourse.py` that then makes the blocks continuous."""
    tenders: str = ""
    """The function in `tenders.py` that then makes some variables continuous, or the rows measured."""
    exact: bool = False
    """Whether the answer can turn on less than the tolerances of HiGHS, which is then no oracle."""
    risk: str = ""
    """The function in `risk.py` that then adds a risk measure, or rows that hold on average."""
    may_refuse: bool = False
    may_stop: bool = False
    """Whether a result may be unproved, as the guarantees allow where far larger terms cancel."""


LINEAR = ("linear", "ties")
POLYHEDRAL = (*LINEAR, "piecewise")
FAR = ("far",)
"""Where HiGHS is the oracle, or coefficients are large, the box stays near the origin."""

STAGE = Kind(first=(1, 3))
WIDE = replace(STAGE, share=2, first=(1, 2), first_range=40, blocks=(2, 5), width=(2, 4), height=(1, 2), coefficient=7)
FOLD = Kind(links=(1, 2), blocks=(2, 5), width=(1, 3), height=(0, 2), range=3, coefficient=3)
LARGE_FOLD = replace(FOLD, blocks=(2, 4), linking="shared", never=FAR)
FOUR = replace(FOLD, first=(1, 2), first_range=4, blocks=(1, 4), height=(1, 2))

VAST = 10**12
CURVED = ("quadratic", "curves", "curves")
SMALL = {"blocks": (2, 3), "width": (1, 2), "range": 3}
COUNTED = replace(FOLD, blocks=(1, 3), width=(1, 2), height=(0, 1), count=VAST, costs=CURVED, never=(*FAR, "shifted"))
STRUCTURES = {
    "two-stage": replace(STAGE, first=(1, 2), first_range=4, width=(1, 3), height=(1, 2)),
    "n-fold": replace(FOLD, blocks=(2, 4)),
    "n-fold-counts": replace(FOLD, share=2, blocks=(1, 3), count=4),
    "4-block": replace(FOUR, share=2, blocks=(1, 3)),
    "first-stage": Kind(share=1, first=(1, 3), first_range=4, first_rows=(1, 2), families=(0, 0)),
}
STEEP = {"extreme": "steep", "costs": ("linear", "quadratic"), "never": (*FAR, "shifted", "weights", "twins")}
"""The oracle needs a solution to start from, and costs that count."""


def _in_each_structure(name, **changes):
    return {f"extreme-{name}-{structure}": replace(kind, **changes) for structure, kind in STRUCTURES.items()}


EXTREME_KINDS = {
    **_in_each_structure("steep", **SMALL, **STEEP),
    **_in_each_structure("digits", extreme="digits", never=FAR),
    **_in_each_structure("ties", extreme="near_ties", costs=("ties",), never=FAR),
    **_in_each_structure("units", extreme="units", never=FAR),
    "extreme-digits-rows": replace(STRUCTURES["two-stage"], share=2, extreme="row_digits", never=FAR, may_refuse=True),
    "extreme-digits-slacks": replace(STRUCTURES["two-stage"], share=1, extreme="digits", form="penalties", never=FAR),
    "extreme-ties-vast-two-stage": replace(
        STRUCTURES["two-stage"], share=2, extreme="arbitrage", costs=LINEAR, never=FAR, may_stop=True
    ),
    "extreme-ties-vast-n-fold": replace(FOLD, share=1, extreme="arbitrage", costs=LINEAR, never=FAR, may_stop=True),
    "extreme-units-flows": replace(STAGE, share=3, width=(1, 3), extreme="flows", costs=("linear",), never=(*TRAITS,)),
    "extreme-counts-n-fold": replace(COUNTED, share=5),
    "extreme-counts-4-block": replace(COUNTED, share=2, first=(1, 1), first_range=3, links=(1, 1)),
    "extreme-counts-steep": replace(COUNTED, share=5, **STEEP),
}

L_SHAPED = replace(STAGE, share=2, recourse="continuous", costs=(*POLYHEDRAL, "quadratic", "curves"), never=FAR)
L_SHAPED_KINDS = {
    "lshaped-small": L_SHAPED,
    "lshaped-equalities": replace(L_SHAPED, width=(2, 5), height=(2, 4), equalities=0.7),
    "lshaped-families": replace(L_SHAPED, share=1, families=(2, 3), blocks=(1, 2), width=(1, 3)),
    "lshaped-first-stage": replace(L_SHAPED, share=1, first=(2, 6), first_rows=(1, 4), families=(0, 0)),
    "lshaped-open": replace(L_SHAPED, share=3, form="open", costs=POLYHEDRAL),
    "lshaped-digits": replace(L_SHAPED, recourse="continuous_digits", blocks=(1, 3), costs=POLYHEDRAL),
    "lshaped-parallel": replace(L_SHAPED, recourse="nearly_parallel", first_rows=(0, 2), height=(2, 4)),
    "lshaped-fixed-charges": replace(L_SHAPED, share=1, recourse="fixed_charges", costs=("linear",)),
    "lshaped-many": replace(L_SHAPED, share=1, recourse="penalised", first=(2, 8), blocks=(20, 120), costs=POLYHEDRAL),
    "lshaped-many-tight": replace(L_SHAPED, share=1, first=(2, 5), blocks=(20, 80), equalities=0.1, costs=LINEAR),
    "lshaped-clusters": replace(
        L_SHAPED,
        share=0,
        recourse="penalised",
        first=(3, 6),
        blocks=(33, 50),
        height=(8, 10),
        costs=LINEAR,
        never=(*FAR, "varying"),
    ),
    "lshaped-thousands": replace(L_SHAPED, share=0, recourse="penalised", blocks=(800, 2000), costs=LINEAR),
}

TENDERS = replace(STAGE, share=2, blocks=(1, 3), width=(1, 3), height=(1, 2), tenders="steps", never=FAR)
MIXED = replace(TENDERS, width=(2, 4), tenders="mixed_recourse")
MANY = {"share": 1, "first": (1, 2), "blocks": (8, 25), "equalities": 0, "costs": POLYHEDRAL}
TENDER_KINDS = {
    "tenders-steps": replace(TENDERS, share=3),
    "tenders-steps-equalities": replace(TENDERS, share=1, equalities=0.7),
    "tenders-steps-families": replace(TENDERS, share=1, families=(2, 3), blocks=(1, 2), width=(1, 2)),
    "tenders-steps-close": replace(TENDERS, tenders="close_steps", exact=True, costs=LINEAR),
    "tenders-steps-measured": replace(TENDERS, tenders="measured_steps", costs=POLYHEDRAL),
    "tenders-steps-open": replace(TENDERS, form="open", costs=POLYHEDRAL),
    "tenders-steps-many": replace(TENDERS, form="penalties", **MANY),
    "tenders-slacks": replace(TENDERS, share=3, tenders="slacks", costs=(*POLYHEDRAL, "quadratic")),
    "tenders-slacks-many": replace(TENDERS, tenders="slacks", **MANY),
    "tenders-mixed-recourse": replace(MIXED, share=3),
    "tenders-mixed-recourse-measured": replace(MIXED, share=1, tenders="measured_recourse", costs=POLYHEDRAL),
    "tenders-mixed-recourse-open": replace(MIXED, form="open", costs=POLYHEDRAL),
    "tenders-mixed-recourse-many": replace(MIXED, form="penalties", **MANY | {"first_range": 30}),
    "tenders-all-mixed": replace(MIXED, tenders="all_mixed"),
    "tenders-all-mixed-many": replace(MIXED, tenders="all_mixed", form="penalties", **MANY),
    "tenders-measured-integers": replace(TENDERS, tenders="measured"),
    "tenders-parallel": replace(
        MIXED, tenders="nearly_parallel", exact=True, first_rows=(0, 2), height=(2, 3), costs=LINEAR
    ),
    "tenders-fixed-charges": replace(TENDERS, share=1, tenders="fixed_charges", exact=True, costs=("linear",)),
}

RISK = replace(STAGE, share=2, first=(1, 2), blocks=(2, 6), width=(1, 3), range=3, risk="cvar", never=FAR)
CHANCE = replace(RISK, width=(1, 2), height=(0, 2), costs=POLYHEDRAL, risk="chance", never=("far", "free", "auxiliary"))
COVER = ("far", "free", "negative", "auxiliary")
RISK_KINDS = {
    "risk-cvar": replace(RISK, share=4, equalities=0.1),
    "risk-cvar-many": replace(RISK, share=1, blocks=(20, 80), width=(1, 2), form="cover", costs=LINEAR, never=COVER),
    "risk-cvar-slacks": replace(RISK, share=1, height=(1, 2), form="fine slacks", costs=POLYHEDRAL),
    "risk-cvar-open": replace(RISK, share=1, form="open", costs=POLYHEDRAL, may_stop=True),
    "risk-cvar-continuous": replace(RISK, recourse="continuous", costs=POLYHEDRAL),
    "risk-cvar-continuous-open": replace(RISK, share=1, recourse="continuous", form="open", costs=POLYHEDRAL),
    "risk-chance": replace(CHANCE, share=3),
    "risk-chance-continuous": replace(CHANCE, recourse="penalised", may_refuse=True, may_stop=True),
    "risk-expectation": replace(CHANCE, blocks=(2, 4), height=(1, 3), risk="expectation"),
}

PRICED = replace(FOLD, share=2, links=(1, 3), linking="cents", linking_equalities=0.15, never=FAR)
PRICED_MIXED = replace(PRICED, form="mixed", height=(1, 2), width=(2, 4), costs=POLYHEDRAL)
PRICES_KINDS = {
    "prices-cents": replace(PRICED, share=4),
    "prices-floats": replace(PRICED, linking="floats"),
    "prices-rows": replace(PRICED, share=3, links=(5, 12), blocks=(3, 6), range=1, width=(1, 2)),
    "prices-small-rows": replace(PRICED, links=(5, 30), linking="small", blocks=(2, 4), range=2),
    "prices-many": replace(PRICED, share=1, blocks=(10, 25), range=1, linking_equalities=1e-9, costs=POLYHEDRAL),
    "prices-counts": replace(PRICED, blocks=(1, 3), width=(1, 2), count=4),
    "prices-large-counts": replace(PRICED, share=1, blocks=(1, 3), count=1000, linking_equalities=1e-9, costs=LINEAR),
    "prices-wide": replace(PRICED, share=1, blocks=(2, 3), range=300, linking_equalities=1e-9, costs=POLYHEDRAL),
    "prices-nested": replace(PRICED, share=1, blocks=(1, 2), range=2, coefficient=2, depth=1),
    "prices-families": replace(PRICED, share=1, families=(2, 3), blocks=(1, 2)),
    "prices-first-stage": replace(PRICED, first=(1, 3), blocks=(1, 3), coupling=0),
    "prices-4-block": replace(PRICED, first=(1, 2), first_range=4, blocks=(1, 3), height=(1, 2)),
    "prices-open": replace(PRICED, share=1, form="open", linking_equalities=1e-9, costs=(*POLYHEDRAL, "quadratic")),
    "prices-mixed": replace(PRICED_MIXED, share=4),
    "prices-mixed-counts": replace(PRICED_MIXED, blocks=(1, 3), count=4, linking="floats"),
    "prices-mixed-first-stage": replace(PRICED_MIXED, form="all mixed", first=(1, 3), coupling=0),
    "prices-mixed-4-block": replace(PRICED_MIXED, form="all mixed", first=(1, 2), first_range=4, blocks=(1, 3)),
}

KINDS = {
    "first-stage": Kind(share=2, first=(1, 4), first_range=8, first_rows=(0, 3), families=(0, 0)),
    "first-stage-large": Kind(
        share=2, first=(2, 4), first_range=20, first_rows=(1, 2), families=(0, 0), form="large", never=FAR
    ),
    "two-stage": replace(STAGE, share=12),
    "two-stage-equalities": replace(STAGE, first_range=8, width=(2, 4), height=(1, 2), range=6, equalities=0.9),
    "two-stage-binary": replace(STAGE, width=(3, 8), range=1, coefficient=6),
    "two-stage-large": replace(STAGE, first_rows=(1, 2), form="large", never=FAR),
    "two-stage-families": replace(STAGE, share=2, families=(2, 3), blocks=(1, 3)),
    "two-stage-wide": replace(WIDE, range=20, equalities=0.4),
    "two-stage-cover": replace(WIDE, first_range=25, form="cover", never=("far", "free", "negative", "auxiliary")),
    "two-stage-penalties": replace(WIDE, first_range=15, width=(1, 3), range=8, coefficient=5, form="penalties"),
    "two-stage-many": replace(STAGE, share=1, first=(1, 2), blocks=(10, 60), width=(1, 2), form="penalties"),
    "two-stage-bunched": replace(
        WIDE, share=1, blocks=(20, 60), width=(2, 3), range=8, form="penalties", costs=LINEAR, never=("varying", *FAR)
    ),
    "two-stage-vast": replace(
        WIDE, share=1, first_range=10**5, range=10**5, blocks=(2, 3), costs=POLYHEDRAL, never=FAR
    ),
    "two-stage-slacks": replace(STAGE, height=(1, 2), form="slacks", never=("far", "fractions")),
    "two-stage-fine-slacks": replace(STAGE, share=2, height=(1, 3), form="fine slacks", never=FAR),
    "two-stage-continuous": replace(STAGE, share=2, form="continuous", costs=POLYHEDRAL, never=FAR),
    "two-stage-mixed": replace(STAGE, share=1, form="mixed", costs=POLYHEDRAL, never=FAR, may_refuse=True),
    "two-stage-open": replace(STAGE, share=2, form="open", costs=(*POLYHEDRAL, "quadratic"), never=FAR),
    "two-stage-thousands": replace(STAGE, share=0, first=(1, 2), blocks=(1000, 5000), width=(1, 2), form="penalties"),
    "n-fold": replace(FOLD, share=8),
    "n-fold-shared": LARGE_FOLD,
    "n-fold-few": replace(LARGE_FOLD, linking="few"),
    "n-fold-ties": replace(FOLD, share=2, blocks=(5, 12), links=(1, 2), costs=("ties",), equalities=0.7),
    "n-fold-wide": replace(FOLD, share=2, links=(1, 1), range=30, coefficient=6, equalities=0.6),
    "n-fold-vast": replace(FOLD, share=1, blocks=(2, 3), range=10**5, costs=POLYHEDRAL, never=FAR),
    "n-fold-families": replace(FOLD, share=2, families=(2, 3), blocks=(1, 2)),
    "n-fold-counts": replace(FOLD, blocks=(1, 3), count=6),
    "n-fold-shared-counts": replace(LARGE_FOLD, share=2, blocks=(1, 3), count=5),
    "n-fold-huge-counts": replace(
        FOLD, share=1, blocks=(1, 3), count=10**6, costs=(*POLYHEDRAL, "quadratic"), never=FAR
    ),
    "n-fold-slacks": replace(FOLD, share=1, height=(1, 2), form="slacks", never=("far", "fractions")),
    "n-fold-fine-slacks": replace(FOLD, share=1, height=(1, 2), count=3, form="fine slacks", never=FAR),
    "n-fold-open": replace(FOLD, share=1, form="open", costs=(*POLYHEDRAL, "quadratic"), never=FAR, may_refuse=True),
    "n-fold-hundreds": replace(FOLD, share=0, blocks=(100, 400), links=(1, 1)),
    "nested": replace(FOLD, share=3, blocks=(1, 3), links=(1, 1), range=2, coefficient=2, depth=1),
    "nested-deep": replace(FOLD, share=1, blocks=(1, 2), links=(1, 1), range=2, coefficient=2, depth=2, breadth=(2, 2)),
    "nested-few": replace(
        LARGE_FOLD, share=2, blocks=(1, 3), links=(1, 1), linking="few", range=2, coefficient=2, depth=1
    ),
    "nested-broad": replace(
        FOLD, share=0, blocks=(1, 3), links=(1, 1), range=2, coefficient=2, depth=1, breadth=(200, 200)
    ),
    "4-block": FOUR,
    "4-block-rank-one": replace(FOUR, share=2, first=(1, 3), form="rank one"),
    "4-block-shared": replace(FOUR, share=2, linking="shared", never=FAR),
    "4-block-counts": replace(FOUR, share=2, blocks=(1, 3), count=4),
    "4-block-families": replace(FOUR, share=1, families=(2, 2), blocks=(1, 2)),
    "4-block-fine-slacks": replace(FOUR, share=1, form="fine slacks", never=FAR),
    "4-block-open": replace(FOUR, share=1, form="open", costs=POLYHEDRAL, never=FAR, may_refuse=True),
    **L_SHAPED_KINDS,
    **TENDER_KINDS,
    **RISK_KINDS,
    **PRICES_KINDS,
    **EXTREME_KINDS,
}

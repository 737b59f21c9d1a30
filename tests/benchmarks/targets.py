"""The speed targets. A group's name, a generator's name or a whole problem selects them on the command line."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Target:
    """A problem, to be solved to a relative gap within each of the limits that are given.

    Its known optimum, if there is one, is in tests/cases/optima.csv. An answer that contradicts it meets no limit.
    """

    problem: str
    gap: float = 0.0
    seconds: float | None = None
    read_csv: float | None = None
    """In multiples of the time that `pandas.read_csv` takes for the problem's table."""
    highs: float | None = None
    """As a share of HiGHS's time, to which `plus` seconds are added."""
    plus: float = 0.0
    gigabytes: float | None = None
    than: str | None = None
    """Another problem. Our time may be `times` that problem's, and with `memory_too` so may the growth in memory."""
    times: float | None = None
    memory_too: bool = False
    speedup: float | None = None
    """The least that two threads gain over one, if one takes more than a second."""
    method: str = "native"
    threads: int | None = None


def _tenfold(large, small):
    return Target(large, than=small, times=12, memory_too=True)


TARGETS = {
    "n-fold": [
        Target("offers(10**4)", highs=1 / 300),
        Target("offers(10**6)", read_csv=10),
        Target("offers(1000, 3)", seconds=1),
        Target("shelves(1000)", seconds=1),
        Target("offers(10**4, 3)", seconds=10),
        Target("shelves(10**4)", seconds=10),
        Target("offers(10**6, 3)", gap=1e-7, seconds=15, gigabytes=2),
        Target("shelves(10**6)", gap=1e-7, seconds=15, gigabytes=2),
        Target("chargers(10**4)", gap=2e-4, seconds=10),
        Target("batches(500)", gap=1e-5, seconds=2),
        Target("batches(10**4)", gap=1e-6, seconds=30),
        *(Target(f"assignment('c05{jobs}_{k}')", seconds=1) for jobs in (15, 30) for k in range(1, 6)),
        Target("assignment('c05100')", highs=3),
    ],
    "continuous": [
        Target("farm(20000)", highs=1 / 300),
        Target("farm(10**6)", read_csv=10),
        Target("farm(10**6, whole_acres=True)", read_csv=10),
        Target("invest_freely(21)", seconds=2),
        Target("invest_freely(100, 7)", seconds=2),
        Target("tankers(100)", seconds=1),
        Target("tankers(1000)", seconds=5),
        Target("dcap233_200", seconds=30),
        Target("wards(100)", seconds=10),
        Target("wards(10**4)", gap=1e-4, seconds=60),
    ],
    "speed": [
        Target("freight(10**6, 1000)", read_csv=2),
        Target("pallets(10**6, 1000)", read_csv=3),
        Target("haulage(rows=2, scenarios=10**6)", read_csv=3),
        Target("haulage(rows=2, coefficient=10, scenarios=10**6)", read_csv=3),
        Target("haulage(rows=3, coefficient=10, scenarios=10**6)", read_csv=3),
        Target("bakeries(10**6)", read_csv=6, speedup=1.6),
        Target("surge(10**5, 100)", read_csv=300),
        Target("crews(10**5)", seconds=2.5, speedup=1.6),
        Target("regions(10**5)", seconds=8.75, threads=1),
        Target("depots(200)", seconds=1, speedup=1.6),
        Target("sslp_10_50_100", seconds=4, than="sslp_10_50_50", times=2.4),
        Target("kits(100)", seconds=30),
    ],
    "risk": [
        Target("averse(freight(10**6, 1000))", than="freight(10**6, 1000)", times=3),
        Target("averse(farm(20000))", than="farm(20000)", times=3),
        Target("newsvendor(10**4)", seconds=5),
        Target("newsvendor(10**4, whole=False)", seconds=5),
        Target("newsvendor(10**4, whole=False, weighted=True)", seconds=5),
        Target("newsvendor(10**4, 2, whole=False)", seconds=10),
    ],
    # Problems on which HiGHS alone wins. Our time includes reading the Pyomo model.
    "auto": [
        Target(problem, method="auto", highs=1.3, plus=0.5)
        for problem in (
            "haulage(first_stage=60, scenarios=5)",
            "market_split(3)",
            "knapsack(1000)",
            "linear_program(300)",
        )
    ],
    "integer": [
        Target("freight(100, 30)", highs=1 / 300),
        Target("invest(21)", highs=1 / 300),
        Target("bakeries(5)", highs=1 / 300),
        Target("crews(731)", highs=1 / 100),
        Target("machines(100, 20)", highs=1 / 30),
        Target("sslp_5_25_100", highs=1 / 3),
        Target("sslp_10_50_50", highs=1 / 3),
    ],
    "scaling": [
        _tenfold("freight(10**6, 1000)", "freight(10**5, 1000)"),
        _tenfold("pallets(10**6, 1000)", "pallets(10**5, 1000)"),
        _tenfold("surge(10**4, 100)", "surge(1000, 100)"),
        _tenfold("invest(316)", "invest(100)"),
        _tenfold("crews(10**5)", "crews(10**4)"),
        _tenfold("bakeries(10**6)", "bakeries(10**5)"),
        _tenfold("regions(10**4)", "regions(1000)"),
        _tenfold("machines(1000, 20)", "machines(100, 20)"),
        Target("pallets(10**4, 10**7)", than="pallets(10**4, 1000)", times=3),
        Target("surge(1000, 10**6)", than="surge(1000, 100)", times=5),
        Target("bakeries(20, copies=10**8)", than="bakeries(20, copies=100)", times=3),
        Target("freight(10**7, 1000)", gigabytes=3),
    ],
}

GAPS = {target.problem: target.gap for group in TARGETS.values() for target in group}
"""Every table solves a problem to the gap of its target, so that it has one figure."""

"""Where the native method stops, and what a cluster costs."""

import importlib.util

from benchmarks import markdown

AXES = {
    "first_stage": ("first-stage variables", (4, 30, 50)),
    "rows": ("rows in a block", (6, 10, 16)),
    "coefficient": ("largest coefficient", (30, 100)),
}
MAPPED = {f"haulage({axis}={size})": (words, size) for axis, (words, sizes) in AXES.items() for size in sizes}
CLUSTER = ("freight(10**4, 1000)", "freight(10**6, 1000)", "surge(10**4, 100)", "bakeries(10**5)")


def limits_map(session):
    rows = [
        [*grown, markdown.outcome(session.measure(call)), markdown.outcome(session.peer(call, "HiGHS"))]
        for call, grown in MAPPED.items()
    ]
    return markdown.table(["Grown", "To", "blockip", "HiGHS"], rows)


def cluster(session):
    if not importlib.util.find_spec("distributed"):
        return "Not measured: Dask is not installed.\n"
    rows = []
    for call in CLUSTER:
        local, spread = (session.measure(call, solver) for solver in ("native", "dask"))
        ratio = markdown.number(spread.seconds / local.seconds) if local.proved and spread.proved else ""
        rows.append([f"`{call}`", markdown.outcome(spread), ratio])
    return markdown.table(["Problem", f"On {session.threads} worker processes", "Over the time on threads"], rows)

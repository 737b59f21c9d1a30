"""Each family at growing sizes, on blockip and on its peers."""

from benchmarks import markdown

USUAL_GAP = 1e-4
FAMILIES = {
    "freight": [f"freight({n}, 30)" for n in (10, 100, 1000, "10**4", "10**5")],
    "pallets": [f"pallets({n}, 1000)" for n in (10, 100, 1000, "10**4", "10**5")],
    "surge": [f"surge({n}, 30)" for n in (10, 100, 1000, "10**4")],
    "invest": [f"invest({side})" for side in (5, 21, 100)],
    "crews": [f"crews({n})" for n in (50, 731, "10**4")],
    "bakeries": [f"bakeries({n})" for n in (5, 20, 1000, "10**4")],
    "regions": [f"regions({n})" for n in (5, 20, 1000, "10**4")],
    "machines": [f"machines({n}, 20)" for n in (10, 100, 1000)],
    "wide first stage": [f"haulage(first_stage=30, scenarios={n})" for n in (2, 10)],
    "large blocks": [f"haulage(rows=20, scenarios={n})" for n in (2, 10)],
}
"""The last two have few blocks and much in each, which favours the peers."""
N_FOLD = ("bakeries", "regions")


def measure(session, names):
    """For each family, the records of each call by solver and gap. A solver stops at the first size that it fails."""
    results = {}
    for name in names:
        results[name] = table = {call: {} for call in FAMILIES[name]}
        variants = [(peer, extra) for peer in session.peers for extra in (False, True)[: 1 + (name in N_FOLD)]]
        going = [("native", False, 0.0), *((*variant, gap) for gap in (USUAL_GAP, 0.0) for variant in variants)]
        for call, row in table.items():
            for solver, aggregates, gap in list(going):
                if (solver, aggregates, gap) in going:
                    record = session.measure(call, solver, gap=gap, aggregates=aggregates)
                    row.setdefault((solver, gap), []).append(record)
                    if not record.proved:  # nor would it finish with a smaller gap
                        going = [v for v in going if v[:2] != (solver, aggregates) or v[2] > gap]
    return {
        name: {call: {key: _best(runs) for key, runs in row.items()} for call, row in table.items()}
        for name, table in results.items()
    }


def report(session, results):
    columns = [("native", 0.0), *((peer, gap) for peer in session.peers for gap in (0.0, USUAL_GAP))]
    header = ["Problem", "blockip", *(f"{peer}, gap {gap:g}" for peer, gap in columns[1:]), "First to a proof"]
    rows = []
    for table in results.values():
        for call, row in table.items():
            proofs = {solver: record.seconds for (solver, gap), record in row.items() if record.proved and not gap}
            first = min(proofs, key=proofs.get, default="none").replace("native", "blockip")
            rows.append([f"`{call}`", *(markdown.outcome(row.get(column)) for column in columns), first])
    text = (
        f"Time to finish, or the gap after {session.limit:g} s. A cell is empty where the solver had already failed on "
        "a smaller size or a wider gap. On n-fold problems a peer's cell is the better of two runs, with and without "
        "the aggregates as integer variables."
    )
    return markdown.section("Beside the peers", text, header, rows)


def _best(records):
    return min(records, key=lambda record: (0, record.seconds) if record.proved else (1, record.gap))

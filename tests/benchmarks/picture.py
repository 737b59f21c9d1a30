"""The families' times against their sizes, one panel for each."""

from benchmarks.families import USUAL_GAP

ACROSS = 5
MARKERS = "osD^"
SPACING = 1.45
"""The factor between the heights of the hollow markers, which would hide each other on the time limit."""


def draw(session, results):
    from matplotlib.figure import Figure

    across = min(len(results), ACROSS)
    down = -(-len(results) // across)
    figure = Figure(figsize=(3 * across + 1, 2.8 * down + 0.9), dpi=110, layout="constrained")
    panels = figure.subplots(down, across, sharey=True, squeeze=False).ravel()
    for panel, (name, table) in zip(panels, results.items(), strict=False):
        _panel(panel, session, name, table.values())
    for panel in panels[len(results) :]:
        panel.set_visible(False)
    figure.supylabel("seconds to a proved optimum")
    title = "hollow, above the time limit: not finished"
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, title=title)
    return figure


def _panel(panel, session, name, rows):
    # A run that was refused or crashed does not know its size, and must show all the same.
    sized = [(size, row) for row in rows if (size := max((record.blocks for record in row.values()), default=0))]
    for k, solver in enumerate(["native", *session.peers]):
        style = {"color": f"C{k}", "marker": MARKERS[k], "markersize": 5}
        runs = {size: row.get((solver, 0.0)) or row.get((solver, USUAL_GAP)) for size, row in sized}
        done = {size: runs[size].seconds for size, row in sized if (solver, 0.0) in row and runs[size].proved}
        panel.plot(list(done), list(done.values()), label=solver.replace("native", "blockip"), **style)
        stopped = [size for size, run in runs.items() if run and not run.proved][:1]
        panel.plot(stopped, [session.limit * SPACING ** (k + 1)] * len(stopped), fillstyle="none", **style)
    panel.axhline(session.limit, color="grey", linewidth=0.6, linestyle=":")
    panel.set(title=name, xscale="log", yscale="log", xlabel="blocks")
    panel.set_xticks([size for size, _ in sized], [f"{size:,}" for size, _ in sized], fontsize="small")
    panel.set_xticks([], minor=True)

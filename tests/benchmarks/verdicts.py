"""Measure the targets, and say of each limit whether it holds."""

import math
from collections import Counter

from benchmarks import markdown
from benchmarks.session import contradicts
from cases import known_optima

NOISE_MB = 16
"""Less growth in memory than this cannot be told from noise."""
HEADER = ["Problem", "Gap", "Ours", "Limit", "Figure", "Verdict", "Known optimum", "Best peer"]


def report(session, groups):
    rows = {name: [row for target in targets for row in rows_of(session, target)] for name, targets in groups.items()}
    counts = Counter(row[HEADER.index("Verdict")] for group in rows.values() for row in group)
    text = (
        f"Verdicts: {', '.join(f'{count} {verdict}' for verdict, count in counts.most_common())}. A verdict is open if "
        "it depends on a peer that was not run, or that was stopped too early to settle it."
    )
    tables = (f"### {name}\n\n{markdown.table(HEADER, group)}" for name, group in rows.items())
    return "\n".join([f"{text}\n", *tables])


def rows_of(session, target):
    """One for each of the target's limits."""
    problem, known = target.problem, known_optima().get(target.problem)
    reading = session.measure(problem, "read_csv") if target.read_csv else None
    allowed = target.seconds or (target.read_csv * reading.seconds if reading else math.nan)
    ours = session.measure(problem, target.method, _patience(allowed, session.our_limit), target.threads)
    overruled = "skipped" if ours.status == "skipped" else "wrong" if known and contradicts(ours, known) else None
    peer = session.best_peer(problem)
    for limit, figure, verdict in _checks(session, target, ours, reading):
        yield [
            f"`{problem}`" + " on one thread" * (target.threads == 1),
            f"{target.gap:g}",
            markdown.outcome(ours),
            limit,
            figure if ours.proved else "",
            overruled or (verdict if ours.proved else "miss"),
            "" if known is None else " to ".join(dict.fromkeys(f"{end:.15g}" for end in known[1:])),
            "" if peer is None else f"{peer[0]}: {markdown.outcome(peer[1])}",
        ]


def _patience(allowed, usual):
    """The usual limit gives a problem one figure in all tables, and shows by how much a target is missed."""
    return usual if math.isnan(allowed) else max(usual, 1.1 * allowed)


def _checks(session, target, ours, reading):
    """Each limit in words, its figure, and its verdict if our solve has finished."""
    if target.seconds:
        yield f"{target.seconds:g} s", *at_most(ours.seconds, target.seconds)
    if target.read_csv:
        words = f"{target.read_csv:g} times `read_csv`, which takes {markdown.number(reading.seconds)} s"
        yield words, *at_most(ours.seconds / reading.seconds, target.read_csv)
    if target.highs:
        yield against_highs(target, ours, session.peer(target.problem, "HiGHS"))
    if target.gigabytes:
        yield f"{target.gigabytes:g} GB", *at_most(ours.peak_gb, target.gigabytes)
    if target.than:
        other = session.measure(target.than)
        ratio = ours.seconds / other.seconds if other.proved else math.nan
        yield f"{target.times:g} times the time of `{target.than}`", *at_most(ratio, target.times)
        if target.memory_too:
            grown, before = (record.peak_mb - record.idle_mb for record in (ours, other))
            figure, verdict = at_most(grown / max(before, NOISE_MB), target.times)
            figure = f"{grown:,.0f} MB in all" if before < NOISE_MB else figure
            yield f"{target.times:g} times its growth in memory", figure, verdict
    if target.speedup:
        yield f"{target.speedup:g} times as fast as on one thread", *_speedup(session, target, ours)


def at_most(figure, most):
    return markdown.number(figure), "pass" if figure <= most else "miss"


def against_highs(target, ours, highs):
    """A run of HiGHS that was stopped would have taken longer, so it can confirm a target but not refute it."""
    words = f"{_share(target.highs)} HiGHS's time" + f", plus {target.plus:g} s" * bool(target.plus)
    if highs is None or not (highs.proved or highs.stopped):
        return words, "", "open"
    met = ours.seconds <= target.highs * highs.seconds + target.plus
    figure = "under " * highs.stopped + _share(ours.seconds / highs.seconds).partition(" ")[0]
    return words, figure, "pass" if met else "open" if highs.stopped else "miss"


def _share(value):
    return f"1/{markdown.number(1 / value)} of" if value < 0.5 else f"{markdown.number(value)} times"


def _speedup(session, target, ours):
    if not ours.proved:
        return "", "miss"
    patience = max(session.our_limit, 3 * ours.seconds)
    one, two = (session.measure(target.problem, target.method, patience, threads) for threads in (1, 2))
    if not (one.proved and two.proved):
        return "", "miss"
    gain = one.seconds / two.seconds
    if one.seconds <= 1:
        return f"{markdown.number(gain)}, below a second", "pass"
    return markdown.number(gain), "pass" if gain >= target.speedup else "miss"

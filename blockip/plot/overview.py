"""The picture that `blockip solve --plot` saves: the bounds and, for a two-stage problem, the scenarios' costs."""

from __future__ import annotations

import io
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from blockip.analysis.evaluation import by_solution
from blockip.base.errors import DataError
from blockip.plot import canvas
from blockip.plot.convergence import bounds
from blockip.plot.histogram import costs
from blockip.problem.result import Comparison, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
WIDTH, HEIGHT, DOTS_PER_INCH = 8, 3.8, 150
TAIL = 0.95
"""The level that is marked, unless the problem has a risk measure with one of its own."""


def check_file(path: Path) -> None:
    """So that it fails before a long solve, not after it."""
    if path.suffix.lower()[1:] not in FORMATS or path.is_dir():
        raise DataError(f"--plot cannot write {path}. Name a file that ends in .png, .pdf, .svg or .jpg.")
    _figure(1)
    with _writing(path):
        tempfile.TemporaryFile(dir=next(folder for folder in path.absolute().parents if folder.exists())).close()


def save(path: Path, answer: Result | Comparison, result: Result) -> None:
    """`result` is the one whose solution is reported."""
    evaluation = by_solution(result)
    figure = _figure(1 if evaluation is None else 2)
    bounds(answer, figure.axes[0]).set_title("Best objective and bound", loc="left", fontsize="medium")
    if evaluation is not None:
        title = f"The plan in its {len(evaluation.costs):,} scenarios"
        risk = None if result._solved is None else result._solved.problem.risk
        tail = float(risk.level) if risk else TAIL
        costs(evaluation, figure.axes[1], tail=tail).set_title(title, loc="left", fontsize="medium")
    figure.savefig(picture := io.BytesIO(), format=path.suffix.lower()[1:], dpi=DOTS_PER_INCH)
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(picture.getvalue())


def _figure(panels: int) -> Figure:
    """Not through pyplot, which might open a window."""
    with canvas.importing_matplotlib():
        from matplotlib.figure import Figure

    figure = Figure((WIDTH, HEIGHT * panels), layout="constrained")
    for k in range(panels):
        figure.add_subplot(panels, 1, k + 1).spines[["top", "right"]].set_visible(False)
    return figure


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DataError(f"{path} cannot take the picture: {error.strerror or error}. Choose another --plot.") from None

"""What must hold of a figure for a journal."""

from itertools import combinations

from matplotlib.text import Text

from ecofit.report.journal import journal_figure
from ecofit.report.style import figure_style


def faults(result, millimetres, monkeypatch):
    """Labels that are clipped, overlap, or are not of 7 to 8 points."""
    drawn, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            drawn[id(text)] = (text.get_text(), text.get_window_extent(renderer), text.get_fontsize())

    with figure_style():
        figure = journal_figure(result.plot, millimetres)
        figure.draw_without_rendering()
        with monkeypatch.context() as patch:
            patch.setattr(Text, "draw", record)
            figure.draw_without_rendering()
    page = figure.bbox.padded(1)
    assert drawn
    return [
        *(f"size of {words}" for words, _, size in drawn.values() if not 7 <= size <= 8),
        *(f"{words} clipped" for words, box, _ in drawn.values() if page.count_contains(box.corners()) < 4),
        *(
            f"{a[0]} over {b[0]}"
            for a, b in combinations(drawn.values(), 2)
            if a[1].padded(-1).overlaps(b[1])
        ),
    ]

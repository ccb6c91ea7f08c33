"""The look that all charts share."""

from typing import Any

import plotly.graph_objects as go

INK, GREY, BLUE, ORANGE, GREEN, RED = "#1c2430", "#8a94a3", "#1f5fa8", "#d97706", "#15803d", "#b91c1c"
PALETTE = (BLUE, ORANGE, GREEN, "#7c3aed", RED, "#0e7490", "#be185d", "#65a30d", GREY, "#92400e", INK)

_AXIS = {"gridcolor": "#edf0f4", "zerolinecolor": "#c5ccd6", "linecolor": "#c5ccd6", "automargin": True}
TEMPLATE = go.layout.Template(
    layout={
        "font": {"family": "system-ui, 'Segoe UI', Roboto, sans-serif", "size": 13, "color": INK},
        "colorway": PALETTE,
        "margin": {"l": 60, "r": 20, "t": 36, "b": 44},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "hovermode": "x unified",
        "xaxis": _AXIS,
        "yaxis": _AXIS | {"hoverformat": ",.2f"},
    }
)


def chart(x_title: str, y_title: str, height: int = 360) -> go.Figure:
    """An empty chart; the titles carry the units."""
    return go.Figure(
        layout={"template": TEMPLATE, "height": height, "xaxis_title": x_title, "yaxis_title": y_title}
    )


def add_line(figure: go.Figure, x: Any, y: Any, name: str, colour: str | None = None, **line: Any) -> None:
    figure.add_scatter(x=x, y=y, name=name, mode="lines", line={"color": colour, "width": 2} | line)


def add_bars(figure: go.Figure, x: Any, y: Any, name: str, colour: str | None = None) -> None:
    """Bars of one chart are stacked."""
    figure.add_bar(x=x, y=y, name=name, marker_color=colour)
    figure.update_layout(barmode="relative")


def add_band(
    figure: go.Figure, x: Any, low: Any, high: Any, name: str, colour: str = BLUE, opacity: float = 0.15
) -> None:
    red, green, blue = (int(colour[i : i + 2], 16) for i in (1, 3, 5))
    edge = {"x": x, "mode": "lines", "line": {"width": 0}, "legendgroup": name, "name": name}
    figure.add_scatter(y=high, showlegend=False, **edge)
    figure.add_scatter(y=low, fill="tonexty", fillcolor=f"rgba({red},{green},{blue},{opacity})", **edge)

"""Prediction error against horizon, as a page that opens offline."""

import numpy as np
from plotly import graph_objects

from deepc_inspection.prediction.log_score import LogScore


def error_page(score: LogScore, period: float) -> str:
    ahead = period * np.arange(1, len(score.rms) + 1)
    figure = graph_objects.Figure()
    for name, errors, line in (
        ("DeePC", score.rms, {"color": "#c0392b"}),
        ("Constant velocity", score.constant_velocity_rms, {"color": "#777777", "dash": "dash"}),
    ):
        figure.add_scatter(x=ahead.tolist(), y=errors.tolist(), name=name, mode="lines+markers", line=line)
    figure.update_layout(
        title=f"Position error on the last {score.scored} ticks, fitted on the first {score.fitted}",
        xaxis={"title": "Horizon (s)", "rangemode": "tozero"},
        yaxis={"title": "RMS error (m)", "rangemode": "tozero"},
        template="plotly_white",
        hovermode="x unified",
    )
    return figure.to_html(config={"displaylogo": False})

"""The list of runs."""

from typing import Any

from dash import html

from drawbar.dashboard.components.react_components import RunList
from drawbar.dashboard.listing import Listing
from drawbar.dashboard.view import link


def layout(listing: Listing) -> Any:
    """Return the page that lists the runs."""
    actions = [
        html.A("Import results", href=link(page="import"), className="button"),
        html.A("New run", href=link(page="new"), className="button primary"),
    ]
    rows, stamp = listing.now()
    title = html.Div([html.H1("Runs"), html.Div(actions, className="actions")], className="title")
    return html.Div([title, RunList(rows=rows, stamp=stamp)])

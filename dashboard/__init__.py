"""The Dash app and the report. Both read stored runs."""

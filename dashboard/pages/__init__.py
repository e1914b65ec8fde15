"""The layout and callbacks of each page."""

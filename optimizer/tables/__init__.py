"""The one reader for all tables: a file becomes a grid of cells, and the grid becomes checked columns."""

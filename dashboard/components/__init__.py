"""The pieces of HTML that the pages and the report share."""

"""The search: a strategy asks for points of the unit cube, and the ledger answers with their scores."""

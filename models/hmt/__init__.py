"""Hydrostatic-mechanical transmissions, after Dubovik and Pribylski, Proc. Natl. Acad. Sci. Belarus 2016, no. 4.

Here a planetary set's k is negative: minus ring teeth over sun teeth.
"""

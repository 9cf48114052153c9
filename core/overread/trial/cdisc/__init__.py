"""From CDISC's SDTM and ADaM data sets to the plain tables that the analysis takes.

Every cell is text, and every heading is in lower case.
"""

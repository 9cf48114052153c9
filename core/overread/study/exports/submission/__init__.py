"""The package for a regulator: CDISC data sets, their define.xml, and the aECGs."""

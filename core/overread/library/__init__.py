"""The functions behind `overread.__all__`. Their signatures are permanent."""

"""Drawings that know no study: arrays in, pixels out."""

"""Atrial fibrillation, and the premature atrial beats hidden in T waves."""

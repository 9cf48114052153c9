"""Verify a project, and pack a copy."""

from overread.study.upkeep.pack import pack_copy
from overread.study.upkeep.verify import absent_holters, problems

__all__ = ["absent_holters", "pack_copy", "problems"]

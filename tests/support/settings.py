"""Change a study's settings, as an amendment does."""

from dataclasses import replace

from overread.study.amendments import amend


def change(study, **sections):
    amend(study, replace(study.protocol, **sections), "Test")

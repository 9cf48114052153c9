"""Where a study stands, and what to do next: the same for the Study tab and the report."""

from overread.study.standing.counting import standing, survey
from overread.study.standing.steps import Milestone, Standing, Task, ToDo

__all__ = ["Milestone", "Standing", "Task", "ToDo", "standing", "survey"]

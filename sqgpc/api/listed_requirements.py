"""`result.requirements`: a list that prints as a table."""

from collections.abc import Sequence

from scipy.optimize import OptimizeResult

from sqgpc.problem.requirements import Requirement
from sqgpc.report.requirements import Fields, requirement_lines

_WIDTH = 80  # SciPy's printing indents it.


class ListedRequirements(list[OptimizeResult]):
    required: Sequence[Requirement] = ()

    @classmethod
    def of(cls, required: Sequence[Requirement], found: Sequence[Fields]) -> "ListedRequirements":
        listed = cls(map(OptimizeResult, found))
        listed.required = required
        return listed

    def __repr__(self) -> str:
        if not self or [each["name"] for each in self] != [each.name for each in self.required]:
            return super().__repr__()  # Its owner has sorted it, or the like.
        return "\n".join(requirement_lines(self.required, self, _WIDTH))

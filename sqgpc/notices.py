"""What a user should know, though it stops nothing."""

import enum
from dataclasses import dataclass


class Topic(enum.Enum):
    PLAIN_PYTHON = enum.auto()
    GENERATOR_1988 = enum.auto()
    LIKELY_SLIP = enum.auto()
    TABLE = enum.auto()
    IGNORED_CONSTRAINTS = enum.auto()
    MOVED_POINT = enum.auto()
    INFEASIBLE_POINT = enum.auto()
    FAILING_RULE = enum.auto()
    CHANGED_SINCE_CHECKPOINT = enum.auto()
    NO_CHECKPOINTS = enum.auto()
    RARE_FAILURES = enum.auto()
    NO_BOUND = enum.auto()
    OWN_STATE = enum.auto()
    NOTHING_LEFT = enum.auto()


@dataclass(frozen=True)
class Notice:
    """Code tells notices apart by their topic; the text is for people, and may change."""

    topic: Topic
    text: str

    def __str__(self) -> str:
        return self.text

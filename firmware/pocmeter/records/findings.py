"""What the wiring check finds."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Finding:
    """`code` names what was found, and `channels` where."""

    code: str
    #: "fault", "question" (the data cannot tell) or "warning".
    severity: str
    channels: tuple[str, ...]
    #: The numbers and names that its message needs.
    facts: dict[str, float | str] = field(default_factory=dict)

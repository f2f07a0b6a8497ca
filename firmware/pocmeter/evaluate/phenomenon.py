"""The one interface between a phenomenon and the report, report.json and the Modbus map."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

if TYPE_CHECKING:
    from pydantic import BaseModel

    from pocmeter.evaluate.conclusions import Conclusion
    from pocmeter.evaluate.document.blocks import Block, Cell
    from pocmeter.evaluate.emission.day_cache import DayCache
    from pocmeter.evaluate.surroundings import Surroundings
    from pocmeter.i18n import Wording
    from pocmeter.live.registers import BlockLayout
    from pocmeter.log.campaign import Campaign
    from pocmeter.site import Site

T = TypeVar("T")


@dataclass(frozen=True)
class Part:
    """What one phenomenon adds to the report."""

    #: Its section.
    blocks: Sequence[Block]
    #: An instance of its `json_model`.
    json: BaseModel
    #: For the first page: a topic and its finding in one short sentence, toned if a verdict.
    findings: Sequence[tuple[str, Cell]] = ()
    #: For the first page, under "How robust the verdict is".
    robustness: str = ""
    #: For the end of the chapter "Data quality".
    data_quality: Sequence[Block] = ()


class Phenomenon(ABC, Generic[T]):
    """Something that a campaign is judged for. `T` is what its evaluation finds.

    The measuring process imports each one for its registers. To keep that process small, `section`
    and `json_model` import what they need when they are called.
    """

    #: Its Modbus blocks. `conclusions.reported` gives them the figures of the latest report.
    registers: Sequence[BlockLayout[Any]] = ()

    @abstractmethod
    def evaluate(self, evaluation: Evaluation) -> T:
        """Judges `evaluation.campaign`, in no language. `evaluation.of` gives what others found."""

    @abstractmethod
    def conclusions(self, found: T) -> Sequence[Conclusion]:
        """Its verdicts on the whole campaign."""

    @abstractmethod
    def section(self, found: T, evaluation: Evaluation, say: Wording) -> Part:
        """Its part of the report, in the language of `say`."""

    @abstractmethod
    def json_model(self) -> type[BaseModel]:
        """The model whose fields it adds to the top level of report.json."""


@dataclass(eq=False)
class Evaluation:
    """A campaign under one site file. Each phenomenon is evaluated once, when first asked for."""

    campaign: Campaign
    #: The site that is assessed. After a re-assessment it differs from `campaign.site`.
    site: Site
    #: Gets the share of the 3-s values that has been judged, from 0 to 1.
    progress: Callable[[float], None] | None = None
    #: Given where `campaign` is a part of a longer one.
    surroundings: Surroundings | None = None
    #: Leaves out the plots, and the figures that no limit binds. No section can be built then.
    verdicts_only: bool = False
    #: Spares ranking the finished days again.
    day_cache: DayCache | None = None
    _found: dict[Phenomenon[Any], Any] = field(default_factory=dict, init=False)

    def of(self, phenomenon: Phenomenon[T]) -> T:
        if phenomenon not in self._found:
            self._found[phenomenon] = phenomenon.evaluate(self)
        found: T = self._found[phenomenon]
        return found

    def conclusions(self, phenomena: Iterable[Phenomenon[Any]]) -> list[Conclusion]:
        """The verdicts alone. No section is built."""
        return [one for each in phenomena for one in each.conclusions(self.of(each))]

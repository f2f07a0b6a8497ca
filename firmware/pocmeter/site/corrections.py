"""[corrections]: wiring faults mended in software. Every key names inputs as they were logged."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from pocmeter.i18n import Text
from pocmeter.site.section import BadKey, BadValue, Channel, Section
from pocmeter.site.spans import Span

_FAMILIES = ({"U1", "U2", "U3"}, {"U12", "U23", "U31"}, {"I1", "I2", "I3", "IN"})


class Correction(Section):
    reversed: tuple[Channel, ...] = Field(
        (), description="Inputs that were connected the wrong way round.", examples=[["I2"]]
    )
    swapped: dict[Channel, Channel] = Field(
        default_factory=dict,
        description="What each misplaced input really measured.",
        examples=[{"I1": "I2", "I2": "I1"}],
    )
    factors: dict[Channel, Annotated[float, Field(gt=0)]] = Field(
        default_factory=dict, description="Multiplies single inputs.", examples=[{"I3": 10}]
    )
    ignored: tuple[Channel, ...] = Field(
        (),
        description="Inputs that measured nothing useful. They count as absent.",
        examples=[["IN"]],
    )

    @model_validator(mode="after")
    def _is_a_rewiring(self) -> Self:
        if len(set(self.reversed)) < len(self.reversed):
            raise BadKey("reversed", Text("reversed names an input twice: name each once"))
        for given, real in self.swapped.items():
            if not any({given, real} <= family for family in _FAMILIES):
                raise BadValue(
                    Text("input {given} cannot have measured {real}: swap like with like")(
                        given=given, real=real
                    )
                )
            if real not in self.swapped:
                raise BadKey(
                    "swapped",
                    Text(
                        "swapped says that input {given} measured {real}, but not what input "
                        '{real} measured: for a plain swap, add {real} = "{given}"'
                    )(given=given, real=real),
                )
        if len(set(self.swapped.values())) < len(self.swapped):
            raise BadKey(
                "swapped", Text("swapped gives two inputs the same channel: name each channel once")
            )
        return self

    @property
    def changes_nothing(self) -> bool:
        return not (self.reversed or self.swapped or self.factors or self.ignored)

    def then(self, further: "Correction") -> "Correction":
        """Both in one, where `further` names the channels as this correction leaves them."""
        logged = {real: given for given, real in self.swapped.items()}
        flipped = {logged.get(name, name) for name in further.reversed}
        swapped = dict(self.swapped)
        swapped.update({logged.get(name, name): real for name, real in further.swapped.items()})
        factors = dict(self.factors)
        for name, factor in further.factors.items():
            given = logged.get(name, name)
            factors[given] = factors.get(given, 1) * factor
        return Correction(
            reversed=tuple(sorted(set(self.reversed) ^ flipped)),
            swapped={given: real for given, real in swapped.items() if given != real},
            factors=factors,
            ignored=tuple(sorted({*self.ignored, *(logged.get(n, n) for n in further.ignored)})),
        )


class TimedCorrection(Correction, Span):
    pass


class Corrections(Correction):
    spans: tuple[TimedCorrection, ...] = Field(
        (),
        description="Corrections that hold instead of those above for a span of time. Where spans "
        "overlap, the later entry holds.",
    )

"""A text for people, kept apart from its facts until the reader's language is known.

It lives here because drivers raise such texts too. `pocmeter.i18n` translates them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self, final


@final
@dataclass(frozen=True)
class Text:
    """`Text("No answer from {port}")(port=name)`. The English is the key in each catalogue.

    Only literal strings reach the catalogues. Placeholders are those of `str.format`, and a fact
    may be a `Text` itself. `str()` gives the English.
    """

    english: str
    facts: Mapping[str, Any] = field(default_factory=dict, hash=False, kw_only=True)
    plural: str | None = field(default=None, kw_only=True)
    context: str | None = field(default=None, kw_only=True)

    @classmethod
    def counted(cls, one: str, many: str) -> Self:
        """A text whose form follows the fact `count`."""
        return cls(one, plural=many)

    @classmethod
    def within(cls, context: str, english: str) -> Self:
        """For English words that other languages translate differently from place to place."""
        return cls(english, context=context)

    def __call__(self, /, **facts: object) -> Self:
        return replace(self, facts={**self.facts, **facts})

    def __str__(self) -> str:
        template = self.plural if self.plural and self.facts.get("count") != 1 else self.english
        return template.format(**self.facts) if self.facts else template

    def as_data(self) -> dict[str, Any]:
        """As JSON and the log can hold it."""
        facts = {name: _fact_as_data(fact) for name, fact in self.facts.items()}
        return {name: part for name, part in (vars(self) | {"facts": facts}).items() if part}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        facts = {
            name: cls.from_data(fact) if isinstance(fact, Mapping) else fact
            for name, fact in data.get("facts", {}).items()
        }
        return cls(
            data["english"], facts=facts, plural=data.get("plural"), context=data.get("context")
        )


def text_of(error: BaseException) -> Text:
    """What an error says. Only one that was raised with a `Text` can be translated."""
    said = error.args[0] if len(error.args) == 1 else None
    return said if isinstance(said, Text) else verbatim(str(error))


def verbatim(words: str) -> Text:
    """Words that are the same in every language, such as the system's own or a user's."""
    return Text("{words}")(words=words)


def _fact_as_data(fact: object) -> object:
    if isinstance(fact, BaseException):
        fact = text_of(fact)
    if isinstance(fact, Text):
        return fact.as_data()
    if fact is None or type(fact) in (bool, int):
        return fact
    return float(fact) if isinstance(fact, float) else str(fact)

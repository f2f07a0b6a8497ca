"""The page's texts in one language, and the list of languages, from the catalogues."""

import json
import re
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

from aiohttp import web

from pocmeter.i18n import LANGUAGES, Text, Wording
from pocmeter.interfaces.web.context import answer, language

routes = web.RouteTableDef()

_OWN_NAME = Text.within("this language's own name", "English")
_LOCALE = Text.within("BCP 47 tag for the page's numbers and dates", "en-GB")
_STRING = r'"(?:[^"\\]|\\.)*"'
_MARKED = re.compile(rf"\b(t|within|counted)\(\s*({_STRING}(?:,\s*{_STRING})?)")
#: The page gets the plural form of each count below this. Larger counts follow 100 to 199.
_COUNTS = 200


@routes.get("/api/texts")
async def get_texts(request: web.Request) -> web.Response:
    return answer(translations(language(request)))


def own_name(code: str) -> str:
    """What a language calls itself."""
    return Wording(code)(_OWN_NAME)


def page_files(*packages: str) -> list[Traversable]:
    """The meter's static files. Those of `packages` are added, or replace them by name."""
    folders = map(files, ("pocmeter.interfaces.web.static", *packages))
    return list({file.name: file for folder in folders for file in folder.iterdir()}.values())


def page_texts(*packages: str) -> list[Text]:
    """The texts that the scripts mark. They are a small part of a catalogue."""
    makers: dict[str, Any] = {"t": Text, "within": Text.within, "counted": Text.counted}
    return [
        makers[marker](*json.loads(f"[{strings}]"))
        for script in page_files(*packages)
        if script.name.endswith(".js")
        for marker, strings in _MARKED.findall(script.read_text("utf-8"))
    ]


@cache
def translations(code: str, *packages: str) -> dict[str, Any]:
    say, texts, plurals = Wording(code), {}, {}
    for text in page_texts(*packages):
        if text.plural:
            by_count = [say.template(text, count) for count in range(_COUNTS)]
            forms = sorted(set(by_count))
            plurals[text.english] = {"forms": forms, "form_by_count": [*map(forms.index, by_count)]}
        else:
            key = f"{text.context}|{text.english}" if text.context else text.english
            texts[key] = say.template(text)
    return {
        "language": code,
        "locale": say(_LOCALE),
        "notice": say.notice,
        "languages": {each: own_name(each) for each in LANGUAGES},
        "texts": texts,
        "plurals": plurals,
    }

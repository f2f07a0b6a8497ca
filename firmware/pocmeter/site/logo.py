"""The operator's logo. It is untrusted, so only its pixels are kept, as a small PNG."""

import base64
import warnings
from functools import lru_cache
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

from pocmeter.i18n import Text
from pocmeter_drivers.errors import InputError

if TYPE_CHECKING:
    from PIL.Image import Image

MOST_BYTES = 2_000_000
MOST_PIXELS = 9_000_000
#: About 300 dpi on paper. At one byte for each pixel, every day's log file can afford a copy.
STORED_SIZE = (600, 240)

_TOO_LARGE = Text("The logo is larger than {mb} MB. Save it smaller.")(mb=MOST_BYTES // 10**6)
_TOO_MANY_PIXELS = Text(
    "The logo has more than {millions} million pixels. Save it about 600 pixels wide."
)(millions=MOST_PIXELS // 10**6)
_NO_PICTURE = Text("The logo is not a whole PNG or JPEG picture. Save it again as one of these.")
_NO_FILE = Text("There is no file {path}. Check the name.")


def read_logo(path: Path) -> bytes:
    if not path.is_file():
        raise InputError(_NO_FILE(path=path))
    with path.open("rb") as file:
        return _reencoded(file.read(MOST_BYTES + 1))


@lru_cache(maxsize=2)
def decode_logo(text: str) -> bytes:
    """From Base64, which may be wrapped or be a `data:` URL."""
    try:
        data = base64.b64decode("".join(text.rpartition(",")[2].split()), validate=True)
    except ValueError:
        raise InputError(_NO_PICTURE) from None
    return _reencoded(data)


def _reencoded(data: bytes) -> bytes:
    from PIL import Image

    if len(data) > MOST_BYTES:
        raise InputError(_TOO_LARGE)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(BytesIO(data), formats=("PNG", "JPEG")) as image,
        ):
            if image.width * image.height > MOST_PIXELS:
                raise Image.DecompressionBombError
            small = _small_and_opaque(image)
    except Image.DecompressionBombError:
        raise InputError(_TOO_MANY_PIXELS) from None
    except Exception:  # Pillow's parsers raise many kinds on damaged files.
        raise InputError(_NO_PICTURE) from None
    small.info.clear()
    output = BytesIO()
    small.save(output, "PNG")
    return output.getvalue()


def _small_and_opaque(image: "Image") -> "Image":
    """Upright, on white, in 256 colours. A logo that is so already keeps its pixels."""
    from PIL import Image, ImageOps

    image = ImageOps.exif_transpose(image)
    fits = image.width <= STORED_SIZE[0] and image.height <= STORED_SIZE[1]
    if fits and image.mode == "P" and image.palette and not image.has_transparency_data:
        return image
    if image.mode == "I;16":
        image = image.point(lambda grey: grey / 257)
    image = image.convert("RGBA")
    image.thumbnail(STORED_SIZE, Image.Resampling.LANCZOS)
    paper = Image.new("RGB", image.size, "white")
    paper.paste(image, mask=image)
    return paper.quantize(method=Image.Quantize.MAXCOVERAGE)

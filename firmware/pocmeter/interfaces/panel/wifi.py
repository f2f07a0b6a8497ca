"""The screen with which a phone joins the access point: a QR code, and the same in letters."""

import functools
import textwrap

from pocmeter.i18n import Text, Wording
from pocmeter.i18n.spelling import in_ascii
from pocmeter.interfaces.panel.screens import Screen
from pocmeter_drivers.panel.access_point import WifiNetwork
from pocmeter_drivers.panel.display import HEIGHT, Picture

#: What fits beside the code, in groups that are easy to type.
_COLUMNS = 9
_KEY_GROUP = 8
#: A camera finds the code only with a bright edge around it.
_LEAST_EDGE_PIXELS = 3
_DARK_GAP = [False] * 4


def wifi_screen(network: WifiNetwork, say: Wording) -> tuple[Screen, Picture]:
    lines = [
        say(Text.within("display", "Wi-Fi")),
        *textwrap.wrap(network.name, _COLUMNS),
        "",
        say(Text.within("display", "Password")),
        *textwrap.wrap(network.key, _KEY_GROUP),
    ]
    return [in_ascii(line, say) for line in lines], _qr_code(network)


@functools.lru_cache(maxsize=1)
def _qr_code(network: WifiNetwork) -> Picture:
    """Dark on bright, and as large as fits. The installer's names and keys get 2 pixels a dot."""
    import segno.helpers

    content = segno.helpers.make_wifi_data(network.name, network.key, "WPA")
    code = segno.make_qr(content)
    scale = max(1, (HEIGHT - 2 * _LEAST_EDGE_PIXELS) // len(code.matrix))
    size = scale * len(code.matrix)
    edge = (HEIGHT - size) // 2
    picture = [[True] * HEIGHT + _DARK_GAP for _ in range(HEIGHT)]
    for y, row in enumerate(code.matrix_iter(scale, border=0)):
        picture[edge + y][edge : edge + size] = [not is_dark for is_dark in row]
    return picture

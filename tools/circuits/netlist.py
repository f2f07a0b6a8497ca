"""Netlists of a 400 V busbar with 10 MVA, and of the parts on either side of its meter.

A part is named by its kind and its figures: `diode_120_4` is a 120 kW diode bridge with a 4 %
choke. The neutral is ideal, as at a busbar.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

OMEGA = 2 * math.pi * 50
PHASE_V = 400 / math.sqrt(3)
SHORT_CIRCUIT_MVA = 10
#: A three-phase load of 1 kVA has this impedance in each phase.
_OHM_KVA = 160
_MODELS = (
    ".model DIODE D(IS=1e-6 N=1.5 RS=1m CJO=10n)",
    ".model GATE SW(VT=.5 VH=.1 RON=1m ROFF=1e5)",
    ".options reltol=1e-3 abstol=1e-3 vntol=1e-2 itl4=200 method=gear rshunt=1e6",
)
Lines = Iterator[str]


@dataclass(frozen=True)
class Grid:
    x_over_r: float
    #: The source's harmonics: order, percent of the fundamental, degrees.
    background: tuple[tuple[int, float, float], ...]
    parts: tuple[str, ...] = ()
    #: The source's other voltages: hertz, percent, and the sequence as 1 or −1.
    tones: tuple[tuple[float, float, int], ...] = ()

    @property
    def source_ohm(self) -> complex:
        direction = complex(1, self.x_over_r)
        return 0.4**2 / SHORT_CIRCUIT_MVA * direction / abs(direction)


def netlist(grid: Grid, customer: tuple[str, ...] = ()) -> list[str]:
    """The busbar's nodes are g0 to g2. The sources VM0 to VM2 carry the customer's currents."""
    lines, ohm = ["* busbar"], grid.source_ohm
    for k in range(3):
        node = "0"
        for order, pct, degrees in ((1, 100, 0), *grid.background):
            wave = sine(PHASE_V * pct / 100, 50 * order, degrees - 120 * k * order)
            lines.append(f"VE{k}h{order} e{k}h{order} {node} {wave}")
            node = f"e{k}h{order}"
        for index, (hertz, pct, sequence) in enumerate(grid.tones):
            wave = sine(PHASE_V * pct / 100, hertz, -120 * k * sequence)
            lines.append(f"VT{k}t{index} e{k}t{index} {node} {wave}")
            node = f"e{k}t{index}"
        lines += [
            f"RZ{k} {node} f{k} {ohm.real}",
            f"LZ{k} f{k} g{k} {ohm.imag / OMEGA}",
            f"RB{k} g{k} 0 200",
            f"VM{k} g{k} c{k} 0",
        ]
    for side, parts in (("g", grid.parts), ("c", customer)):
        for index, part in enumerate(parts):
            kind, *figures = part.split("_")
            lines += _PARTS[kind](f"x{side}{index}", side, *map(float, figures))
    return [*lines, *_MODELS]


def sine(rms: float, hertz: float, degrees: float) -> str:
    return f"SIN(0 {rms * math.sqrt(2)} {hertz} 0 0 {degrees})"


def _heater(n: str, bus: str, kw: float) -> Lines:
    for k in range(3):
        yield f"R{n}{k} {bus}{k} 0 {_OHM_KVA / kw}"


def _motor(n: str, bus: str, kva: float) -> Lines:
    """R and L in series, at a power factor of 0.85."""
    for k in range(3):
        yield f"R{n}{k} {bus}{k} {n}m{k} {0.85 * _OHM_KVA / kva}"
        yield f"L{n}{k} {n}m{k} 0 {0.527 * _OHM_KVA / kva / OMEGA}"


def _bank(n: str, bus: str, kvar: float, tuning_order: float) -> Lines:
    """Capacitors behind a reactor. A plain bank, of tuning order 0, has only its leads."""
    capacitor_ohm = _OHM_KVA / kvar
    reactor_ohm = capacitor_ohm / (tuning_order or 50) ** 2
    for k in range(3):
        yield f"R{n}{k} {bus}{k} {n}m{k} {max(reactor_ohm * tuning_order / 40, 0.004)}"
        yield f"L{n}{k} {n}m{k} {n}c{k} {reactor_ohm / OMEGA}"
        yield f"C{n}{k} {n}c{k} {n}s {1 / OMEGA / capacitor_ohm}"
    yield f"R{n}s {n}s 0 1k"


def _capacitors(n: str, bus: str, kvar: float, milliohm: float, microhenry: float) -> Lines:
    """A plain bank behind leads of a given resistance and inductance."""
    for k in range(3):
        yield f"R{n}{k} {bus}{k} {n}m{k} {milliohm}m"
        yield f"L{n}{k} {n}m{k} {n}c{k} {microhenry}u"
        yield f"C{n}{k} {n}c{k} {n}s {kvar / _OHM_KVA / OMEGA}"
    yield f"R{n}s {n}s 0 1k"


def _emitter(n: str, bus: str, amperes: float, hertz: float) -> Lines:
    for k in range(3):
        yield f"I{n}{k} {bus}{k} 0 {sine(amperes, hertz, 40 - 120 * k)}"


def _steady(n: str, bus: str, kw: float) -> Lines:
    """Draws constant power: its conductance follows the voltages' squares with a lag of 5 ms."""
    squares = "+".join(f"v({bus}{k})^2" for k in range(3))
    yield f"B{n} {n}u 0 V={squares}"
    yield f"R{n} {n}u {n}f 1"
    yield f"C{n} {n}f 0 5m IC={3 * PHASE_V**2}"
    for k in range(3):
        yield f"B{n}{k} {bus}{k} 0 I={1e3 * kw}*v({bus}{k})/max(v({n}f),1e5)"


def _pv(n: str, bus: str, kw: float, fifth_pct: float) -> Lines:
    """A current source with a 5th and a 7th, and the capacitor of its filter."""
    amperes = 1e3 * kw / 3 / PHASE_V
    for k in range(3):
        for order, pct, degrees in ((1, 100, 0), (5, fifth_pct, 60), (7, fifth_pct / 1.5, -30)):
            wave = sine(amperes * pct / 100, 50 * order, degrees - 120 * k * order)
            yield f"I{n}{k}h{order} 0 {bus}{k} {wave}"
        yield f"R{n}{k} {bus}{k} {n}c{k} .3"
        yield f"C{n}{k} {n}c{k} 0 {0.04 * kw / _OHM_KVA / OMEGA}"


def _bridge(n: str, bus: str, kw: float, choke_pct: float, firing_deg: float | None) -> Lines:
    """Six valves with their snubbers, between the line chokes and the nodes p and n."""
    ohm = _OHM_KVA / kw
    for k in range(3):
        yield f"L{n}{k} {bus}{k} {n}r{k} {ohm * choke_pct / 100 / OMEGA}"
        yield f"RP{n}{k} {bus}{k} {n}r{k} {ohm * 30}"
        yield f"R{n}{k} {n}r{k} {n}a{k} {ohm * 0.003}"
        for valve, anode, cathode, natural_deg in (
            (f"{n}u{k}", f"{n}a{k}", f"{n}p", 30),
            (f"{n}l{k}", f"{n}n", f"{n}a{k}", 210),
        ):
            if firing_deg is None:
                yield f"D{valve} {anode} {cathode} DIODE"
            else:
                delay_s = (natural_deg + firing_deg + 120 * k) % 360 / 360 / 50
                yield f"S{valve} {anode} {valve}x {valve}g 0 GATE"
                yield f"D{valve} {valve}x {cathode} DIODE"
                yield f"V{valve} {valve}g 0 PULSE(0 1 {delay_s} 10u 10u 8.6m 20m)"
            yield f"RS{valve} {anode} {valve}s {60 * ohm}"
            yield f"CS{valve} {valve}s {cathode} {0.5e-6 / ohm}"
    yield f"RG{n} {n}n 0 10k"
    yield f"RH{n} {n}p 0 10k"


def _diode(n: str, bus: str, kw: float, choke_pct: float) -> Lines:
    yield from _bridge(n, bus, kw, choke_pct, None)
    yield f"C{n} {n}p {n}n {kw * 80e-6} IC=535"
    yield f"RL{n} {n}p {n}n {540**2 / kw / 1e3}"


def _thyristor(n: str, bus: str, kw: float, choke_pct: float, firing_deg: float) -> Lines:
    load_ohm = 540**2 / kw / 1e3
    yield from _bridge(n, bus, kw, choke_pct, firing_deg)
    yield f"LD{n} {n}p {n}q {load_ohm * 0.008}"
    yield f"RL{n} {n}q {n}n {load_ohm}"


def _supplies(n: str, bus: str, kw_per_phase: float) -> Lines:
    """Single-phase rectifiers that charge a capacitor."""
    ohm = _OHM_KVA / 3 / kw_per_phase
    for k in range(3):
        t = f"{n}{k}"
        yield f"L{t} {bus}{k} {t}r {ohm * 0.015 / OMEGA}"
        yield f"RP{t} {bus}{k} {t}r {ohm * 10}"
        yield f"R{t} {t}r {t}a {ohm * 0.015}"
        for index, ends in enumerate((f"{t}a {t}p", f"0 {t}p", f"{t}n {t}a", f"{t}n 0")):
            yield f"D{t}{index} {ends} DIODE"
        yield f"C{t} {t}p {t}n {kw_per_phase * 0.7e-3} IC=310"
        yield f"RL{t} {t}p {t}n {310**2 / kw_per_phase / 1e3}"
        yield f"RG{t} {t}n 0 10k"
        yield f"RS{t} {t}a {t}s {ohm * 20}"
        yield f"CS{t} {t}s 0 {1e-6 / ohm}"


_PARTS: dict[str, Callable[..., Lines]] = {
    "heater": _heater,
    "motor": _motor,
    "bank": _bank,
    "capacitors": _capacitors,
    "emitter": _emitter,
    "steady": _steady,
    "pv": _pv,
    "diode": _diode,
    "thyristor": _thyristor,
    "supplies": _supplies,
}
RECTIFIERS = ("diode", "thyristor", "supplies")

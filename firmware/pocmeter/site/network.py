"""What the site file's data says of the supply at the mains frequency."""

import math

from pocmeter.site.model import Site
from pocmeter.site.supply import SupplyLine, Transformer

#: Ω·mm²/km at 20 °C, from the customary conductivities of 56 and 35 m/(Ω·mm²).
_RESISTIVITY = {"copper": 1000 / 56, "aluminium": 1000 / 35}
#: Ω/km at 50 Hz. These are typical values from no particular publication.
_TYPICAL_REACTANCE = {"cable": 0.08, "overhead": 0.35}


def short_circuit_mva(site: Site) -> float:
    """Ssc as stated, or else as it follows from the impedance or the network data."""
    return site.grid.short_circuit_mva or implied_mva(site)


def short_circuit_ratio(site: Site) -> float:
    """Ssc/SA."""
    return short_circuit_mva(site) * 1e3 / site.grid.agreed_kva


def implied_mva(site: Site) -> float:
    """The short-circuit power that goes with `fundamental_ohm`."""
    return site.grid.line_voltage_v**2 / abs(fundamental_ohm(site)) / 1e6


def fundamental_ohm(site: Site) -> complex:
    """Rsc + jXsc of one phase."""
    grid = site.grid
    if grid.impedance_ohm:
        return grid.impedance_ohm.value
    if site.supply.has_network:
        return sum((ohm for _, ohm in network_parts(site)), 0j)
    return _source_ohm(grid.line_voltage_v, grid.short_circuit_mva or math.nan, grid.x_over_r)


def x_over_r(site: Site) -> float | None:
    """None where the file does not tell."""
    if not site.grid.impedance_ohm and not site.supply.has_network:
        return site.grid.x_over_r
    ohm = fundamental_ohm(site)
    # Rounded, so that 0.0027/0.003 falls on the same side of a table's step as 0.9 does.
    return round(ohm.imag / ohm.real, 9) if ohm.real else math.inf


def network_parts(site: Site) -> list[tuple[str, complex]]:
    """Each part's name and impedance, referred to the connection's voltage."""
    supply, volts = site.supply, site.grid.line_voltage_v
    parts = []
    if supply.upstream_mva:
        ohm = _source_ohm(volts, supply.upstream_mva, supply.upstream_x_over_r)
        parts.append((f"upstream, {supply.upstream_mva:g} MVA", ohm))
    for transformer in supply.transformers:
        ohm = _transformer_ohm(transformer, volts)
        parts.append((f"transformer, {transformer.rated_kva:g} kVA", ohm))
    for line in supply.lines:
        referral = 1 if _is_local(line, site) else (volts / (line.nominal_v or volts)) ** 2
        parts.append((f"line, {line.length_m:g} m", _line_ohm(line, site) * referral))
    return parts


def local_lines(site: Site) -> list[SupplyLine]:
    """The lines at the connection's own voltage."""
    return [line for line in site.supply.lines if _is_local(line, site)]


def lines_phase_ohm(site: Site) -> complex:
    return sum((_line_ohm(line, site) for line in local_lines(site)), 0j)


def lines_neutral_ohm(site: Site) -> complex:
    return sum((_line_ohm(line, site, neutral=True) for line in local_lines(site)), 0j)


def _is_local(line: SupplyLine, site: Site) -> bool:
    return not line.nominal_v or math.isclose(line.nominal_v, site.grid.line_voltage_v, rel_tol=0.1)


def _source_ohm(line_v: float, mva: float, ratio: float | None) -> complex:
    size = line_v**2 / (mva * 1e6)
    return 1j * size if ratio is None else size * complex(1, ratio) / math.hypot(1, ratio)


def _transformer_ohm(transformer: Transformer, line_v: float) -> complex:
    resistive = transformer.pk_kw / transformer.rated_kva
    reactive = math.sqrt((transformer.uk_pct / 100) ** 2 - resistive**2)
    base_ohm = line_v**2 / (transformer.rated_kva * 1e3)
    return complex(resistive, reactive) * base_ohm / transformer.parallel


def _line_ohm(line: SupplyLine, site: Site, *, neutral: bool = False) -> complex:
    r, x, section = line.r_ohm_per_km, line.x_ohm_per_km, line.cross_section_mm2
    if neutral:
        r = r if line.neutral_r_ohm_per_km is None else line.neutral_r_ohm_per_km
        x = x if line.neutral_x_ohm_per_km is None else line.neutral_x_ohm_per_km
        section = line.neutral_cross_section_mm2 or section
    if r is None:
        assert line.material and section
        r = _RESISTIVITY[line.material] / section
    if x is None:
        x = _TYPICAL_REACTANCE[line.construction] * site.grid.frequency_hz / 50
    return complex(r, x) * line.length_m / 1000 / line.parallel

"""Before connection: the screening of D-A-CH-CZ Ed. 2, from the site file's [plan]."""

import cmath
import math
from dataclasses import dataclass
from typing import Literal

from pocmeter.rules import iec61000_3_6
from pocmeter.rules.disturbances import disturbance_limits
from pocmeter.rules.summation import combined
from pocmeter.site import Site, network

Outcome = Literal["accepted", "refused", "undecided", "not_assessed"]

# These figures are those of D-A-CH-CZ Ed. 2, as published reports quote it.
_NO_STUDY_RATIO_MV = 300
_HARMONIC_LOAD_FACTOR = {"LV": 0.082, "MV": 0.058}
_VOLTAGE_RISE_PCT = {"LV": 3.0, "MV": 2.0}


@dataclass(frozen=True)
class Screening:
    name: str
    unit: str
    outcome: Outcome
    value: float | None = None
    limit: float | None = None
    note: str = ""


def screen(site: Site) -> list[Screening]:
    checks = [_harmonic_load, _voltage_change, _voltage_rise, _flicker, _notches]
    stage_1 = [_iec_stage_1(site)] if site.rules.standard == "iec61000_3_6" else []
    return stage_1 + [check(site) for check in checks]


def _judged(name: str, unit: str, value: float, limit: float | None, note: str = "") -> Screening:
    if limit is None:
        return Screening(name, unit, "undecided", value, None, note)
    return Screening(name, unit, "accepted" if abs(value) <= limit else "refused", value, limit)


def _not_assessed(name: str, unit: str, keys: str, limit: float | None = None) -> Screening:
    return Screening(name, unit, "not_assessed", None, limit, f"Give {keys} in [plan].")


def _iec_stage_1(site: Site) -> Screening:
    value, limit = 100 / network.short_circuit_ratio(site), 100 / iec61000_3_6.NO_STUDY_RATIO
    if value <= limit:
        return Screening("iec_stage_1", "%", "accepted", value, limit, "No study is needed.")
    return Screening("iec_stage_1", "%", "undecided", value, limit, "The limits of stage 2 apply.")


def _harmonic_load(site: Site) -> Screening:
    plan, grid, ratio = site.plan, site.grid, network.short_circuit_ratio(site)
    limit = _HARMONIC_LOAD_FACTOR[grid.level] * math.sqrt(ratio)
    share = None
    if plan.moderate_distortion_kva is not None or plan.high_distortion_kva is not None:
        load_kva = 0.5 * (plan.moderate_distortion_kva or 0) + (plan.high_distortion_kva or 0)
        share = load_kva / grid.agreed_kva
    if grid.level == "MV" and ratio >= _NO_STUDY_RATIO_MV:
        note = f"Ssc/SA is {_NO_STUDY_RATIO_MV} or more, so no study is needed."
        return Screening("harmonic_load", "", "accepted", share, None, note)
    if share is None:
        return _not_assessed(
            "harmonic_load", "", "moderate_distortion_kva or high_distortion_kva", limit
        )
    return _judged("harmonic_load", "", share, limit)


def _voltage_change(site: Site) -> Screening:
    plan = site.plan
    limit = plan.voltage_change_limit_pct
    if limit is None and site.grid.level == "LV" and plan.load_steps_per_min:
        rate = plan.load_steps_per_min
        limit = 6 if rate < 0.01 else 3 if rate <= 0.1 else None
    if plan.load_step_kva is None:
        return _not_assessed("voltage_change", "%", "load_step_kva", limit)
    angle = math.acos(plan.load_step_cos_phi)
    return _step(site, "voltage_change", plan.load_step_kva, angle, limit)


def _voltage_rise(site: Site) -> Screening:
    plan = site.plan
    limit = plan.voltage_rise_limit_pct or _VOLTAGE_RISE_PCT[site.grid.level]
    if plan.generation_kva is None:
        return _not_assessed("voltage_rise", "%", "generation_kva", limit)
    angle = math.acos(plan.generation_cos_phi) * (-1 if plan.generation_under_excited else 1)
    return _step(site, "voltage_rise", plan.generation_kva, angle, limit)


def _step(site: Site, name: str, kva: float, phi: float, limit: float | None) -> Screening:
    """d = ΔS/Ssc · cos(ψ − φ)."""
    largest_pct = 100 * kva / (network.short_circuit_mva(site) * 1e3)
    no_limit = "No limit is built in for this case. Give voltage_change_limit_pct in [plan]."
    if network.x_over_r(site) is not None:
        psi = cmath.phase(network.fundamental_ohm(site))
        return _judged(name, "%", largest_pct * math.cos(psi - phi), limit, no_limit)
    # A pure reactance would show no change at cos φ = 1, so take the worst angle instead.
    outcome: Outcome = "accepted" if limit and largest_pct <= limit else "undecided"
    note = "This is the worst case over all impedance angles. Give x_over_r in [grid]."
    return Screening(
        name, "%", outcome, largest_pct, limit, note if limit else f"{note} {no_limit}"
    )


def _flicker(site: Site) -> Screening:
    plan = site.plan
    limit = plan.flicker_limit_pst or site.disturbances.pst_limit
    if not plan.flicker_pst:
        return _not_assessed("flicker", "", "flicker_pst", limit)
    total = float(combined(list(plan.flicker_pst.values()), plan.flicker_exponent))
    note = "No limit is built in. Give flicker_limit_pst in [plan]."
    return _judged("flicker", "", total, limit, note)


def _notches(site: Site) -> Screening:
    limit = disturbance_limits(site).notch_depth_pct.value
    if site.plan.notch_depth_pct is None:
        return _not_assessed("notch_depth", "%", "notch_depth_pct", limit)
    return _judged("notch_depth", "%", site.plan.notch_depth_pct, limit)

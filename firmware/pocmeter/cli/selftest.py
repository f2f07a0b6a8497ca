"""`pocmeter selftest`."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from pocmeter.diagnostics.selftest.point import SelftestPoint, ToleranceCheck

    Outcomes = list[tuple[SelftestPoint, ToleranceCheck]]


def command(
    quick: Annotated[bool, typer.Option("--quick", help="A subset, in a few seconds.")] = False,
    group: Annotated[str, typer.Option(help="Only the groups whose name starts so.")] = "",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Run the class A and flicker test points through the core. Exit status 1 if one fails."""
    from pocmeter.diagnostics.selftest.catalogue import select_points
    from pocmeter.records.plain import jsonable

    outcomes: Outcomes = []
    for point in select_points(quick, group):
        if not as_json and (not outcomes or outcomes[-1][0].group != point.group):
            print(f"\n{point.group:<72} {'expected':>10} {'result':>10} {'±':>7} {'':6}  used")
        for check in point.run():
            outcomes.append((point, check))
            if not as_json:
                _print_check(point, check)
    passed = all(check.passed for _, check in outcomes)
    if as_json:
        checks = [_as_json(*each) for each in outcomes]
        print(json.dumps(jsonable({"passed": passed, "checks": checks})))
    else:
        _print_summary(outcomes)
    raise typer.Exit(0 if passed else 1)


def _print_check(point: "SelftestPoint", check: "ToleranceCheck") -> None:
    label = f"{point.name}: {check.quantity}"
    note = "FAILED" if not check.passed else check.remark if check.used_pct > 10 else ""
    print(
        f"  {label:<70} {check.expected:10.4f} {check.result:10.4f} {check.tolerance:7.3g} "
        f"{check.unit:<6} {check.used_pct:4.0f} %  {note}".rstrip(),
        flush=True,
    )


def _print_summary(outcomes: "Outcomes") -> None:
    print(f"\n{'group':<22} {'checks':>6} {'failed':>6} {'over a tenth':>12} {'most used':>10}")
    for group in dict.fromkeys(point.group for point, _ in outcomes):
        used = [check.used_pct for point, check in outcomes if point.group == group]
        failed, over = (sum(share > bound for share in used) for bound in (100, 10))
        print(f"{group:<22} {len(used):6} {failed:6} {over:12} {max(used):8.1f} %")
    print("\nClass A methods, tested in simulation. An instrument's class needs a laboratory.")


def _as_json(point: "SelftestPoint", check: "ToleranceCheck") -> dict[str, object]:
    return {
        "group": point.group,
        "point": point.name,
        "quantity": check.quantity,
        "expected": float(check.expected),
        "result": float(check.result),
        "tolerance": float(check.tolerance),
        "used_pct": float(check.used_pct),
        "unit": check.unit,
        "passed": bool(check.passed),
        "remark": check.remark,
    }

"""`pocmeter verify`: checks a campaign's log."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from pocmeter.log.verify import FileCheck, Loss


def command(
    campaign: Annotated[Path, typer.Argument(metavar="DIR", help="A data folder or an archive.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Check a campaign's log. Exit 1 if stored records are damaged; a torn tail is harmless."""
    from pocmeter.log.verify import verify

    checks = verify(campaign)
    damaged = any(check.damaged for check in checks)
    files = [_as_data(check) for check in checks]
    if as_json:
        print(json.dumps({"damaged": damaged, "files": files}, indent=2))
    else:
        for file in files:
            _print_file(file)
        print(_conclusion(checks))
    raise typer.Exit(int(damaged))


def _as_data(check: "FileCheck") -> dict[str, Any]:
    losses = [_loss_as_data(loss) for loss in check.losses]
    return {"name": check.name, "bytes": check.size, "records": check.counts, "losses": losses}


def _loss_as_data(loss: "Loss") -> dict[str, Any]:
    from pocmeter.records.base import from_us

    after, before = (
        None if time_us is None else from_us(time_us).isoformat(timespec="seconds")
        for time_us in (loss.after_us, loss.before_us)
    )
    return {
        "kind": "torn" if loss.hole.torn else "damaged",
        "offset": loss.hole.start,
        "bytes": loss.hole.end - loss.hole.start,
        "after": after,
        "before": before,
    }


def _print_file(file: dict[str, Any]) -> None:
    counts = ", ".join(f"{count} × {kind}" for kind, count in sorted(file["records"].items()))
    print(f"{file['name']}  {file['bytes'] / 1e6:.2f} MB  {counts or 'no records'}")
    for loss in file["losses"]:
        what = "torn tail" if loss["kind"] == "torn" else "DAMAGED"
        after, before = loss["after"] or "the file's start", loss["before"] or "the file's end"
        place = f"{loss['bytes']} bytes at offset {loss['offset']}"
        print(f"  {what}: {place}, between {after} and {before}")


def _conclusion(checks: "list[FileCheck]") -> str:
    if any(check.damaged for check in checks):
        return (
            "Stored records are damaged. All others remain usable, and the report shows a gap. "
            "Copy the campaign, and replace the card."
        )
    if not any(check.counts for check in checks):
        return "The log holds no record. If it is a copy, copy it again."
    if any(check.losses for check in checks):
        return "The log is intact. A torn tail is what was being written when the meter stopped."
    return "The log is intact."

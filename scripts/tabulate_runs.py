"""Writes the shipped table of the Jülich runs from a folder of run files, one run to a line.

The runs are ordered by kind, passage length and density, and go to the two halves in turn. So the
split is stratified, and owes nothing to any prediction. The few T-junctions all count as fitted,
since the loss at a merge rests on them alone.

Usage: python scripts/tabulate_runs.py FOLDER
"""

import json
import sys
from pathlib import Path

import shapely

from femcrowd.studies.validation.experiments import FLOW, experiment_of
from femcrowd.studies.validation.selection import CREDIT, FITTED, HELD_OUT, SHIPPED, read_record


def wkt(region, tolerance=0.0):
    return shapely.to_wkt(region.simplify(tolerance), rounding_precision=3).replace(", ", ",")


def stream_of(stream):
    row = {"entry": stream.entry, "exit": stream.exit}
    if stream.standing:
        return row | {"people": round(stream.standing)}
    row["counts"] = stream.counts.astype(int).tolist()
    return row | ({"present_at_start": stream.present.tolist()} if len(stream.present) else {})


def row_of(record, number):
    run = experiment_of(record, record["name"])
    figure = {"flow" if run.quantity == FLOW else "travel_time_all": run.measured}
    row = {
        "name": run.name,
        "kind": run.kind,
        "half": HELD_OUT if number % 2 and run.kind != "t-junction" else FITTED,
        "doi": record["doi"],
        "measured": figure
        | {"density": run.density}
        | ({"window": run.window} if run.window else {}),
        "floor": record["floor"].replace(", ", ","),
        "entries": record["entries"],
        "exits": record["exits"],
        "start": run.start and wkt(run.start, 0.05),
        "measuring_area": wkt(run.measuring_area),
        "streams": list(map(stream_of, run.streams)),
    }
    return json.dumps({key: value for key, value in row.items() if value}, separators=(",", ":"))


def stratum(record):
    return record["kind"], record["dimensions"].get("length", 0), record["measured"]["density"]


def main(folder):
    records = sorted(map(read_record, sorted(folder.glob("*.json"))), key=stratum)
    rows = ",\n".join(row_of(record, number) for number, record in enumerate(records))
    licence = "https://creativecommons.org/licenses/by/4.0/"
    text = f'{{"credit": "{CREDIT}",\n"licence": "{licence}",\n"runs": [\n{rows}\n]}}\n'
    SHIPPED.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

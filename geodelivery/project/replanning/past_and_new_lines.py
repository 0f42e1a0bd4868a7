"""A whole day on the map: what stays as the last plan drew it, and the rest anew."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geodelivery.check.layers.integrity import has_footprints
from geodelivery.model.plan import Drive, Plan
from geodelivery.model.problem import Problem
from geodelivery.project.build.problem_with_map import Case, Legs
from geodelivery.project.replanning.last_plan import Last


def facing_as_planned(case: Case, last: Last, at_s: float) -> Problem:
    """The problem with its headings.

    Trucks arrive at each place as the last plan has it, and at a new one as suits a trip from the depot.
    """
    problem = case.problem
    if not problem.turns:
        return problem
    headings: list[list[int] | None] = []
    for number, roads in enumerate(problem.roads):
        trucks = [truck for truck in problem.trucks if truck.roads == number]
        if roads.turning is None or not trucks:
            headings.append(None)
            continue
        best = roads.turning.best_for([], trucks[0].depot)
        arrivals = (arrival for truck in trucks for arrival in _arrivals(last, truck.id))
        # Where trucks have come to a place from both sides, the latest drive to begin before the cut decides.
        for drive, line in sorted(arrivals, key=lambda each: (each[0].start_s < at_s, each[0].start_s)):
            best[drive.to_no] = case.driving.kinds[number].network.heading_along(drive.to_no, line)
        headings.append(best)
    return problem.facing(tuple(headings))


def _arrivals(last: Last, truck: str) -> list[tuple[Drive, np.ndarray]]:
    """Each drive with the line by which the truck came. At one kerb, that is the line of an earlier drive."""
    arrivals: list[tuple[Drive, np.ndarray]] = []
    for drive in sorted((drive for drive in last.plan.drives if drive.vehicle == truck), key=lambda drive: drive.seq):
        line = last.drives[truck, drive.seq].geometry
        if line.length or arrivals:
            arrivals.append((drive, shapely.get_coordinates(line) if line.length else arrivals[-1][1]))
    return arrivals


def legs_of(case: Case, last: Last, plan: Plan, kept: set[tuple[str, int]]) -> Legs:
    """The lines of a whole day. `kept` are the drives that stay."""
    drives = [drive for drive in plan.drives if (drive.vehicle, drive.seq) not in kept]
    new = case.legs(replace(plan, drives=drives, flights=[leg for leg in plan.flights if last.row_of(leg) is None]))
    new_drives = zip(new.drive_lines, new.turn_s)
    drive_lines: list[Any] = []
    turn_s = []
    for drive in plan.drives:
        if (drive.vehicle, drive.seq) in kept:
            row = last.drives[drive.vehicle, drive.seq]
            line, turned_s = row.geometry, getattr(row, "turn_s", 0.0)
        else:
            line, turned_s = next(new_drives)
            if (drive.vehicle, drive.seq - 1) in kept:
                line = _from_the_end_of(last.drives[drive.vehicle, drive.seq - 1].geometry, line)
        drive_lines.append(line)
        turn_s.append(turned_s)
    new_flights = zip(new.flight_lines, new.risk.tolist(), new.wind_s.tolist())
    rows = map(last.row_of, plan.flights)
    flights = [
        (row.geometry, [row.max_probability, row.mean_probability], row.wind_s) if row else next(new_flights)
        for row in rows
    ]
    risk = np.array([chances for _, chances, _ in flights], float).reshape(-1, 2)
    return Legs(
        drive_lines, turn_s, [line for line, _, _ in flights], risk, np.array([wind_s for _, _, wind_s in flights])
    )


def footprints_of(footprints: Any, last: Last, at_s: float) -> Any:
    """The footprints of the whole day. A sortie that has taken off keeps the density that it was judged by."""
    if footprints is None or not has_footprints(last.layers):
        return footprints
    former = last.layers["footprints"].set_index(["sortie", "seq"])
    legs = pd.MultiIndex.from_frame(footprints[["sortie", "seq"]])
    has_left = (footprints.groupby("sortie")["start_s"].transform("min") < at_s).to_numpy()
    for column in ("max_density_km2", "ground_risk_class"):
        footprints.loc[has_left, column] = former[column].reindex(legs[has_left]).to_numpy(float)
    return footprints


def _from_the_end_of(before: Any, line: Any) -> Any:
    """A drive's line, made to begin where the one before it ends.

    The roads may have been drawn or read otherwise when the truck came.
    """
    end = shapely.get_coordinates(before)[-1:]
    points = shapely.get_coordinates(line)
    return line if np.allclose(end, points[0], rtol=0, atol=1e-6) else shapely.LineString(np.vstack([end, points]))

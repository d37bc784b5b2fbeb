"""Waiting at a gate, a closed zone or a counter is a standstill only if it is for good."""

import math

import numpy as np
import pytest
from buildings import gallery
from storeys import changed

import femcrowd as fc

LATER, NEVER = [[500, math.inf]], [[0, 0.1]]


def standstills(route=("door",), **rules):
    mesh = gallery(1.0)
    ground = mesh.zones["ground"]
    desk = ground[np.hypot(*(mesh.centroids[ground] - (3, 3)).T) < 1]
    crowd = fc.Group("a", list(route), start=fc.Start("gallery", people=25))
    problem = fc.Problem(
        changed(mesh, zones=mesh.zones | {"desk": desk}), fc.Greenshields(), [crowd], **rules
    )
    result = fc.run(problem, 120, 120)
    assert result.summary["people"]["inside"] > 10
    return [own["message"] for own in result.warnings if own["kind"] == "standstill"]


@pytest.mark.parametrize(
    "rules",
    [
        {"gates": [fc.Gate("head", open=LATER)]},
        *(
            pytest.param(rules, marks=pytest.mark.slow)
            for rules in [
                {"gates": [fc.Gate("door", open=LATER)]},
                {"gates": [fc.Gate("foot", open=[[119.9, 500]])]},
                {"gates": [fc.Gate("foot", capacity=0.005)]},
                {"closures": [fc.Closure("east", [[0, 500]])]},
                {"closures": [fc.Closure("east", [[0, 119.9]])]},
                {"closures": [fc.Closure("east", speed_factor=0.005)]},
                {"stair_laws": [fc.StairLaw("east", capacity=0.01)]},
                {"route": [fc.Reach("desk", dwell=300, places=1), "door"]},
                {"route": [fc.Reach("desk", dwell=15, places=1), "door"]},
            ]
        ),
    ],
    ids=str,
)
def test_those_who_will_get_on_are_not_at_a_standstill(rules):
    assert standstills(**rules) == []


@pytest.mark.parametrize(
    ("rules", "barrier"),
    [
        ({"gates": [fc.Gate("head", capacity=0)]}, "head"),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                ({"gates": [fc.Gate("foot", open=NEVER), fc.Gate("head", open=LATER)]}, "foot"),
                ({"gates": [fc.Gate("door", open=NEVER)]}, "door"),
                ({"closures": [fc.Closure("east")]}, "east"),
                ({"closures": [fc.Closure("east", [[0, 500]]), fc.Closure("east", LATER)]}, "east"),
            ]
        ),
    ],
    ids=str,
)
def test_those_who_are_shut_in_for_good_are_told_where_and_by_what(rules, barrier):
    messages = standstills(**rules)
    assert sum(float(message.split()[0]) for message in messages) == pytest.approx(25, abs=1)
    for message in messages:
        assert "cannot get out" in message
        assert f"barred for good, by {barrier!r};" in message
        assert " on level '" in message or " on stair 'east'" in message

"""Three gates in a wall: the routes through them, and how a queue shifts their shares.

Run it as `python examples/route_choice.py [PICTURE]`.
"""

import sys

import matplotlib.pyplot as plt

import femcrowd as fc

RATES = (0.01, 2.0, 4.0, 6.0)  # people/s, for 60 s
PLAN = fc.Plan(
    [(0, 0), (24, 0), (24, 16), (0, 16)],
    holes=[[(11, a), (13, a), (13, b), (11, b)] for a, b in [(2, 7.5), (8.5, 12), (14, 16)]],
    lines={"west": [(0, 6), (0, 10)], "east": [(24, 5), (24, 11)]},
)


def problem(mesh: fc.Mesh, rate: float) -> fc.Problem:
    inflow = fc.Inflow("west", rate)
    choice = fc.RouteChoice(sensitivity=0.5)
    return fc.Problem(
        mesh, fc.Greenshields(), [fc.Group("visitors", ["east"], inflow=[inflow], choice=choice)]
    )


def draw(path: str) -> None:
    mesh = fc.make_mesh(PLAN, 0.6)
    figure, (above, below) = plt.subplots(2, 1, figsize=(10, 9), layout="constrained")
    routes = fc.RouteMap(problem(mesh, 1.0))
    routes.plot(above)
    for model in ("continuum", "ctm"):
        for rate in RATES:
            result = fc.run(problem(mesh, rate), until=60, save_every=60, model=model)
            counts = result.summary["routes"]["visitors"]
            shares = [counts[route.name] / sum(counts.values()) for route in routes.routes]
            print(f"{model}, {rate:g} people/s:", ", ".join(f"{share:.1%}" for share in shares))
        if model == "continuum":
            result.plot("density", 60, below)
    figure.savefig(path, dpi=80)


if __name__ == "__main__":
    draw(sys.argv[1] if len(sys.argv) > 1 else "route-choice.png")

"""A non-local speed: people walk at f(ρ̃), where ρ̃ is the density smoothed over a metre.

The rear of a platoon sees the empty floor behind it too, so it walks faster and bunches up.
"""

import femcrowd as fc

law = fc.Greenshields()


def velocity(at):
    return law.speed(at.smoothed(1.0)) * at.direction


plan = fc.Plan(
    [(0, 0), (24, 0), (24, 2), (0, 2)],
    lines={"end": [(24, 0), (24, 2)]},
    zones={"platoon": [(3, 0), (9, 0), (9, 2), (3, 2)]},
)
mesh, results = fc.make_mesh(plan, 0.2), {}
for name, term in {"plain": None, "non-local speed": velocity}.items():
    crowd = fc.Group("crowd", ["end"], start=fc.Start("platoon", density=2), velocity=term)
    results[name] = result = fc.run(fc.Problem(mesh, law, [crowd]), until=60)
    peak, time = result.peak_mean_density, result.evacuation_time
    print(f"{name}: the peak is {peak:.2f} people/m²; 99 % have left after {time:.1f} s")

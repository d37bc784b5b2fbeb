"""JuPedSim: a square hall that empties through one door, with every default left as it is."""

import json
import sys
import time

import jupedsim as jps
import shapely


def measure(side: float, door: float, people: int, span: float) -> dict[str, float]:
    """The CPU seconds of the first `span` seconds, and the people who left in them."""
    hall = shapely.box(0, 0, side, side)
    simulation = jps.Simulation(model=jps.CollisionFreeSpeedModel(), geometry=hall)
    # Its exits are areas: this one is the strip before the door.
    strip = shapely.box(side - 0.3, (side - door) / 2, side, (side + door) / 2)
    stage = simulation.add_exit_stage(strip)
    journey = simulation.add_journey(jps.JourneyDescription([stage]))
    places = jps.distribute_by_number(
        polygon=hall,
        number_of_agents=people,
        distance_to_agents=0.45,
        distance_to_polygon=0.3,
        seed=1,
    )
    for place in places:
        simulation.add_agent(
            jps.CollisionFreeSpeedModelAgentParameters(
                position=place, journey_id=journey, stage_id=stage
            )
        )
    began = time.process_time()
    simulation.iterate(round(span / simulation.delta_time()))
    return {"seconds": time.process_time() - began, "left": people - simulation.agent_count()}


if __name__ == "__main__":
    print(json.dumps(measure(**json.load(sys.stdin))))

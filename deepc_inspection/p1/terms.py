"""Problem P1, as a list of terms. A new cost or limit is a file, and a line here.

Two more constraints are in the way that a solution is written, as a list of pictures: see
`constraints/inspected.py` and `constraints/inspection_dynamics.py`.
"""

from deepc_inspection.p1.constraints import (
    acceleration,
    back_face_elimination,
    behaviour,
    blur,
    collision,
    distance,
    geofence,
    gimbal_slew,
    in_view,
    incidence,
    input_bounds,
    inspected,
    inspection_dynamics,
    line_of_sight,
    one_orientation,
    parallax,
    resolution,
    setpoint_step,
    shutter_interval,
    speed,
    terminal_hover,
    tilt,
)
from deepc_inspection.p1.costs import cost_to_go, damping, reward, smoothness
from deepc_inspection.p1.model import Model
from deepc_inspection.p1.printed import PaperProblem, Printed
from deepc_inspection.p1.situation import Situation, Vehicle
from deepc_inspection.p1.term import Term


def terms(now: Situation) -> list[Term]:
    return [
        smoothness.smoothness(now),
        reward.reward(now),
        cost_to_go.cost_to_go(now),
        damping.damping(now),
        behaviour.behaviour(now),
        *vehicle_limits(now),
        collision.Collision(now),
        geofence.geofence(now),
        one_orientation.one_orientation(now),
        gimbal_slew.gimbal_slew(now),
        shutter_interval.shutter_interval(now),
        back_face_elimination.back_face_elimination(now),
        in_view.in_view(now),
        incidence.incidence(now),
        distance.distance(now),
        resolution.resolution(now),
        parallax.parallax(now),
        line_of_sight.LineOfSight(now),
        blur.Blur(now),
    ]


def vehicle_limits(now: Vehicle) -> list[Term]:
    return [
        terminal_hover.terminal_hover(now),
        input_bounds.input_bounds(now),
        tilt.tilt(now),
        speed.speed(now),
        acceleration.acceleration(now),
        setpoint_step.setpoint_step(now),
    ]


def paper_model(problem: PaperProblem) -> Model:
    """The paper's own terms, as it prints them. This form is for reading: it is too large to fly on."""
    p1 = Printed(problem)
    constraints = behaviour, input_bounds, one_orientation, back_face_elimination, in_view, inspected
    for term in (*constraints, inspection_dynamics, collision, smoothness, reward):
        term.as_printed(p1)
    return p1.model

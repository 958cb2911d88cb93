"""An operator without a ROS shell: requests over MAVLink call the planner, and its status goes back."""

from functools import partial
from typing import TYPE_CHECKING, Any

from std_srvs.srv import Trigger

from deepc_inspection.onboard import topics
from deepc_inspection.onboard.readings import ERROR, OK, WARN, status_of
from deepc_inspection.ros.node import InspectionNode

if TYPE_CHECKING:  # pymavlink is optional
    from deepc_inspection.vehicles.mavlink.link import Link
    from deepc_inspection.vehicles.mavlink.operator import Request


class GroundStation:
    def __init__(self, node: InspectionNode, link: "Link") -> None:
        self._link = link
        self._services: dict[str, Any] = {
            name: node.create_client(Trigger, name) for name in (topics.START, topics.PAUSE, topics.RETURN)
        }
        node.subscribe(topics.STATUS, self._on_status)

    def poll(self) -> None:
        for request in self._link.operator.take_requests():
            service = self._services[request.action]
            if service.service_is_ready():
                service.call_async(Trigger.Request()).add_done_callback(partial(self._on_answer, request))
            else:
                self._answer(request, ERROR, f"{request.action} refused: the planner is not running")

    def _on_status(self, status: Any) -> None:
        level, message, _ = status_of(status)
        self._link.text.say("planner", level, message)

    def _on_answer(self, request: "Request", call: Any) -> None:
        answer = call.result()
        if answer.success:
            self._answer(request, OK, f"{request.action} accepted")
        else:
            self._answer(request, WARN, f"{request.action} refused: {answer.message}")

    def _answer(self, request: "Request", level: int, text: str) -> None:
        self._link.operator.answer(request, granted=level == OK)
        self._link.text.answer(level, text)

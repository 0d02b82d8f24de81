"""Puts the model together for one run, and feeds it."""

import heapq
from collections.abc import Callable, Iterator

from routing.registry import find_policy
from simnet.centre import central_node
from simnet.failure_schedule import failures
from simnet.log.recorder import Recorder
from simnet.log.tables import Sink
from simnet.log.traffic import interval_ends
from simnet.model.agenda import Agenda, Turn
from simnet.model.audience import Audience
from simnet.model.clock import Clock
from simnet.model.compute_time import ComputeTimer
from simnet.model.controller import Controller
from simnet.model.delivery import Delivery
from simnet.model.failures import Failures
from simnet.model.forwarding import Forwarding
from simnet.model.grading import Grader
from simnet.model.hop_by_hop import HopByHop
from simnet.model.links import Links
from simnet.model.live import LiveSessions
from simnet.model.meetings import Meetings
from simnet.model.paths import Paths
from simnet.model.plane import Plane
from simnet.model.planner import Planner
from simnet.model.repairs import Repairs
from simnet.randomness import RandomStreams
from simnet.run import RunFacts, RunResult, RunSpec
from simnet.workloads.requests import Meeting, Viewing


class World:
    def __init__(
        self, spec: RunSpec, sink: Sink, progress: Callable[[float], None] | None = None
    ) -> None:
        self._spec, self._progress = spec, progress
        self._streams = streams = RandomStreams(spec.seed, spec.replication)
        self.network = network = spec.topology.build(streams)
        self.clock = clock = Clock()
        self._agenda = agenda = Agenda(clock, spec.duration_s)
        ends = interval_ends(spec.warmup_s, spec.duration_s, spec.log.intervals)
        self.recorder = recorder = Recorder(network, sink, spec.warmup_s, ends)
        self.links = links = Links(network, recorder.traffic.arcs)
        self.live = live = LiveSessions(clock, recorder)
        paths = Paths(links)
        delivery = Delivery(clock, links, paths, recorder)
        forwarding = Forwarding(clock, links, live, delivery, recorder)
        self._controller: int | None = None
        self._timer: ComputeTimer | None = None
        plane = self._plane(paths, forwarding)
        self._audience = audience = Audience(
            clock, links, live, delivery, forwarding, recorder, plane, spec.control.leave_delay
        )
        self._meetings = Meetings(clock, agenda, audience, plane, recorder)
        repairs = Repairs(clock, links, forwarding, audience, plane, spec.control.detect_time)
        faults = Failures(agenda, links, paths, live, delivery, plane, repairs, recorder)

        for number, settings in enumerate(spec.failures, 1):
            faults.follow(failures(settings, network, streams.stream(f"failure {number}")))
        for end in ends:
            agenda.add(end, Turn.INTERVAL_END, self._interval_ends, end)
        self._requests = self._merged_requests()
        self._expect_request()

    def run(self) -> RunResult:
        self._agenda.run()
        self._meetings.finish()
        self._audience.finish()
        return RunResult(self.recorder.finish(), self._facts())

    def _plane(self, paths: Paths, forwarding: Forwarding) -> Plane:
        spec, control, clock, links = self._spec, self._spec.control, self.clock, self.links
        policy = find_policy(spec.policy)
        options = policy.resolve_options(spec.options)
        window = spec.warmup_s, spec.duration_s
        random = self._streams.stream("grading")
        grader = Grader(clock, links, self.recorder, spec.grading, random, window)
        if spec.policy == "pim":
            return HopByHop(clock, links, paths, forwarding, grader, control.install_time)
        if control.controller is None:
            node = central_node(self.network)
        else:
            node = self.network.node(control.controller, "control.controller")
        planner = Planner(links, paths, control, policy, options)
        self._controller, self._timer = node, planner.timer
        return Controller(
            clock, links, paths, self.live, forwarding, planner, grader, control, node
        )

    def _merged_requests(self) -> Iterator[tuple[int, Viewing | Meeting]]:
        spec, names = self._spec, self.network.nodes

        def numbered(number: int) -> Iterator[tuple[int, Viewing | Meeting]]:
            streams = self._streams.within(f"workload {number}")
            for request in spec.workloads[number - 1].requests(
                self.network, streams, spec.duration_s
            ):
                yield number, request

        def order(entry: tuple[int, Viewing | Meeting]) -> tuple[float, str, str, float]:
            request = entry[1]
            if isinstance(request, Meeting):
                return request.start, request.name, "", 0.0
            return request.start, request.stream.name, names[request.node], request.end

        each = [numbered(number) for number in range(1, len(spec.workloads) + 1)]
        return each[0] if len(each) == 1 else iter(heapq.merge(*each, key=order))

    def _expect_request(self) -> None:
        entry = next(self._requests, None)
        if entry is not None:
            self._agenda.add(entry[1].start, Turn.JOIN, self._request_arrives, entry)

    def _request_arrives(self, entry: tuple[int, Viewing | Meeting]) -> None:
        workload, request = entry
        if isinstance(request, Meeting):
            self._meetings.start(workload, request)
        elif request.end <= request.start:
            self._audience.glance(self.live.carrying(workload, request.stream), request.node)
        else:
            viewer = self._audience.join(self.live.carrying(workload, request.stream), request.node)
            self._agenda.add(request.end, Turn.LEAVE, self._audience.leave, viewer)
        self._expect_request()

    def _interval_ends(self, end: float) -> None:
        self.recorder.traffic.next_interval()
        self.links.refresh_least_room()
        if end == self._spec.warmup_s:
            for session in self.live:
                for site in session.sites.values():
                    if site.receiving and site.watching:
                        self.recorder.delay_served(site.delay_ms, end)
        if self._progress is not None:
            self._progress(end / self._spec.duration_s)

    def _facts(self) -> RunFacts:
        spec, network, timer = self._spec, self.network, self._timer
        price, repeatable = None, True
        if timer is not None:
            grafts = spec.control.update == "graft"
            if spec.control.compute_time == "modeled":
                price = timer.search_price if grafts else timer.policy_price
            repeatable = timer.repeatable and (grafts or spec.options.get("time_limit") is None)
        return RunFacts(
            network=network.name,
            geographic=network.geographic,
            assumptions=list(network.assumptions),
            controller=None if self._controller is None else network.nodes[self._controller],
            seconds_per_step=price,
            repeatable=repeatable,
            duration_s=spec.duration_s,
            warmup_s=spec.warmup_s,
        )

"""What all parts of the model share."""

import itertools

from simnet.events.clock import Clock
from simnet.events.ledger import Ledger
from simnet.events.links import LeastDelays, Links
from simnet.events.observer import Observer
from simnet.events.sessions import Session
from simnet.events.tree_arcs import Legs, TreeArcs
from simnet.network.model import Network
from simnet.run_settings import ControlSettings
from simnet.workloads.viewings import Stream


class RunState:
    """The network of one run and its live sessions. Memory follows those, not the run's length."""

    def __init__(
        self,
        network: Network,
        observer: Observer,
        warmup: float,
        control: ControlSettings,
        has_admission: bool,
        overbooks: bool,
    ) -> None:
        self.network, self.observer, self.warmup = network, observer, warmup
        self.clock = Clock()
        self.env = self.clock.env
        self.links = Links(network)
        self.ledger = Ledger(network, control.weighs_load, not has_admission, overbooks)
        self.arcs = TreeArcs(self.links, self.ledger)
        if control.replicate_at != "all":
            relays = (network.node(name, "control.replicate_at") for name in control.relays)
            self.arcs = Legs(self.links, self.ledger, relays)
        self.delays = LeastDelays(self.links, self.ledger, self.arcs.relays)
        self.warnings: dict[str, None] = {}
        self._live: dict[tuple[int, str], Session] = {}
        self._numbers = itertools.count()

    def sessions(self) -> list[Session]:
        return list(self._live.values())

    def session(self, workload: int, stream: Stream) -> Session:
        """The live one that carries the stream, or else a new one."""
        return self._live.get((workload, stream.name)) or Session(workload, stream)

    def open(self, session: Session) -> None:
        if session.number < 0:
            session.number = next(self._numbers)
            self._live[session.workload, session.name] = session
            self.observer.session_opened(session, self.env.now)

    def close_if_idle(self, session: Session) -> None:
        if session.receivers or session.number < 0:
            return
        if not any(tree.held or tree.draining for tree in session.trees):
            self.close(session)

    def close(self, session: Session) -> None:
        self.observer.session_closed(session, self.env.now)
        session.number = -1
        del self._live[session.workload, session.name]

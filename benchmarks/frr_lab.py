"""Builds a random OSPF network of FRRouting routers, and saves its database and their tables.

    python -m benchmarks.frr_lab SEED FOLDER

It needs root, iproute2 and Debian's frr. Each router gets a network namespace, which is removed at
the end. The folder is a case for tests/cases/labs.
"""

import json
import os
import random
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from ipaddress import IPv4Address, IPv4Network
from itertools import pairwise
from pathlib import Path

_FAILURES, _SETTLING_S = 12, 16
_KINDS = ("", "stub", "stub no-summary", "range {}", "range {} cost 25")


def shell(command: str) -> str:
    return subprocess.run(command.split(), capture_output=True, text=True, check=True).stdout


class Lab:
    """A backbone of five, and three areas of three routers, each between two of those."""

    def __init__(self, seed: int) -> None:
        draw, self._seed = random.Random(seed), seed
        self._draw, core = draw, [f"c{n}" for n in range(5)]
        self.loopback = {name: f"10.255.0.{n + 1}" for n, name in enumerate(core)}
        self.area_of = dict.fromkeys(core, 0)
        self.links = [(*ends, 0) for ends in (*pairwise(core), ("c4", "c0"), ("c1", "c3"))]
        self.kinds = dict(enumerate(draw.sample(_KINDS, 3), 1))
        for area in self.kinds:
            own, (first, last) = [f"a{area}{n}" for n in "xyz"], draw.sample(core, 2)
            self.loopback |= {name: f"10.255.{area}.{n + 1}" for n, name in enumerate(own)}
            self.area_of |= dict.fromkeys(own, area)
            chord = [(own[0], own[2])] * draw.randint(0, 1)
            self.links += [(*ends, area) for ends in (*pairwise([first, *own, last]), *chord)]

    def _space(self, router: str) -> str:
        return f"lab{self._seed}{router}"

    def _ports(self, router: str) -> Iterator[tuple[int, int, int]]:
        """Each link's number and area, and which of its ends the router is."""
        for number, (*ends, area) in enumerate(self.links):
            if router in ends:
                yield number, area, ends.index(router) + 1

    def _configuration(self, router: str) -> str:
        lines = ["interface lo", f" ip ospf area {self.area_of[router]}"]
        for number, area, _ in self._ports(router):
            cost = self._draw.choice([5, 10, 10, 10, 20, 40])
            settings = f"area {area}", f"cost {cost}", "network point-to-point", "hello-interval 1"
            lines += [f"interface e{number}", *(f" ip ospf {each}" for each in settings)]
        lines += ["router ospf", f" ospf router-id {self.loopback[router]}"]
        for area in sorted({area for _, area, _ in self._ports(router) if self.kinds.get(area)}):
            lines.append(f" area {area} {self.kinds[area].format(f'10.255.{area}.0/24')}")
        return "\n".join([*lines, ""])

    @contextmanager
    def running(self) -> Iterator[None]:
        try:
            for router in self.loopback:
                shell(f"ip netns add {self._space(router)}")
            for number, (one, other, _) in enumerate(self.links):
                near, far = (f"e{number} netns {self._space(end)}" for end in (one, other))
                shell(f"ip link add {near} type veth peer name {far}")
            for router in self.loopback:
                self._start(router)
            yield
        finally:
            for space in map(self._space, self.loopback):
                for process in shell(f"ip netns pids {space}").split():
                    os.kill(int(process), 9)
                shell(f"ip netns del {space}")
                shutil.rmtree(Path("/var/run/frr", space), ignore_errors=True)

    def _start(self, router: str) -> None:
        space = self._space(router)
        addresses = {f"e{n}": f"10.0.{n}.{end}/24" for n, _, end in self._ports(router)}
        for port, address in ({"lo": f"{self.loopback[router]}/32"} | addresses).items():
            shell(f"ip -n {space} address add {address} dev {port}")
            shell(f"ip -n {space} link set {port} up")
        (folder := Path("/var/run/frr", space)).mkdir(parents=True)
        shutil.chown(folder, "frr", "frr")
        for daemon, text in (("zebra", ""), ("ospfd", self._configuration(router))):
            (file := folder / f"{daemon}.conf").write_text(text)
            command = f"ip netns exec {space} /usr/lib/frr/{daemon} -d -N {space} -P 0 -f {file}"
            subprocess.run(
                command.split(), check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )

    def set_link(self, number: int, state: str) -> None:
        for router in self.links[number][:2]:
            shell(f"ip -n {self._space(router)} link set e{number} {state}")

    def _show(self, router: str, command: str) -> str:
        vtysh = ["vtysh", "-N", self._space(router), "-c", command]
        return subprocess.run(vtysh, capture_output=True, text=True, check=False).stdout

    def database(self) -> str:
        """As one border router of each area prints it."""
        text = ""
        for router in sorted(
            {next(a for a, _, n in self.links if n == area) for area in self.kinds}
        ):
            for command in (f"show ip ospf database {kind}" for kind in ("router", "summary")):
                text += f"{router}# {command}\n{self._show(router, command)}"
        return text

    def next_hops(self, router: str) -> dict[str, list[str]]:
        """From FRRouting's table, since a kernel may keep only one of several next hops."""
        routes = json.loads(self._show(router, "show ip route json"))
        table = {IPv4Network(p): r for p, each in routes.items() for r in each if r.get("selected")}
        found = {}
        for target, address in self.loopback.items():
            matching = [prefix for prefix in table if IPv4Address(address) in prefix]
            if matching and target != router:
                route = table[max(matching, key=lambda prefix: prefix.prefixlen)]
                ports = [hop["interfaceName"] for hop in route["nexthops"] if "ip" in hop]
                ends = (self.links[int(port[1:])][:2] for port in ports)
                found[target] = sorted({a if b == router else b for a, b in ends})
        return found


def main(seed: int, folder: Path) -> None:
    lab, states = Lab(seed), []
    folder.mkdir(parents=True)
    with lab.running():
        time.sleep(_SETTLING_S)
        for number in (None, *random.Random(seed).sample(range(len(lab.links)), _FAILURES)):
            if number is not None:
                lab.set_link(number, "down")
            time.sleep(_SETTLING_S)
            tables = {router: lab.next_hops(router) for router in lab.loopback}
            states.append(
                {"down": number is not None and lab.links[number][:2], "next_hops": tables}
            )
            if number is None:
                (folder / "database.txt").write_text(lab.database())
            else:
                lab.set_link(number, "up")
                time.sleep(_SETTLING_S / 4)
    about = f"From benchmarks/frr_lab.py, with seed {seed}. Its areas: {lab.kinds}."
    expected = {"about": about, "nodes": lab.loopback, "states": states}
    (folder / "expected.json").write_text(json.dumps(expected, separators=(",", ":")))


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]))

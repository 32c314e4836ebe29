"""Measures every figure of docs/performance.md and prints them as Markdown tables. Runs on Linux.

It builds the command line, and installs the peers into target/benchmarks/venv if this Python lacks them.
Exits with 1 if a target is missed.
"""

import argparse
import importlib.util
import json
import math
import os
import re
import select
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "target" / "benchmarks"
PACKAGES = ["deepxde", "jax", "neurodiffeq", "onnx", "scipy"]
RECIPES = {
    "first": ["--preset", "first-order-cosine"],
    "second": ["--preset", "oscillator-chirp"],
    "system": ["--preset", "system", "--hidden", "512,512"],
}
PENDULUM = "y'' + sin(y) = 0; y(0) = 1; y'(0) = 0; t in [0, 10]"
LORENZ = "x' = 10(y - x); y' = x*(28 - z) - y; z' = x*y - 8z/3; x(0) = -8; y(0) = 8; z(0) = 27"
GRAVITY = "x'' = -x/(x^2 + y^2)^(3/2); y'' = -y/(x^2 + y^2)^(3/2)"
# Each with the digits that CAPD proves, at order 20.
SENSITIVE = {
    "Lorenz to 5": (f"{LORENZ}; t in [0, 5]", 11.1),
    "Lorenz to 15": (f"{LORENZ}; t in [0, 15]", 5.9),
    "Kepler, e = 0.9, to 20": (f"{GRAVITY}; x(0) = 0.1; x'(0) = 0; y(0) = 0; y'(0) = sqrt(19); t in [0, 20]", 8.7),
    "Pendulum from 2, to 20": ("y'' + sin(y) = 0; y(0) = 2; y'(0) = 0; t in [0, 20]", 12.6),
}
ONE_NETWORK = ["--optimizer", "gauss-newton"]
# No count of Chebyshev nodes carries a network over so wide an interval, so the kernel runs on every point.
NO_SHORTCUT = ["--train-interval", "0,60"]
RACE = ["Recipe", "pinnbound", "Compiled JAX", "NeuroDiffEq", "Peak memory"]
CORES = sorted(os.sched_getaffinity(0))
PAPER = re.compile(r"(first-order|oscillator|damped|varying)-.*|system")


@dataclass
class Measured:
    report: dict[str, Any]
    wall: float
    megabytes: float

    @property
    def train(self) -> float:
        return self.report["seconds"]["train"]

    @property
    def prove(self) -> float:
        return self.report["seconds"]["prove"]

    @property
    def digits(self) -> float:
        return max(self.report["digits"] or 0.0, 0.0)

    @property
    def bound(self) -> float:
        """The sharp bound's peak at the printed points; infinite unless the proof covers the interval."""
        is_proven = self.report["outcome"]["status"] == "proven"
        return max(self.report["bounds"][-1]["upper"]) if is_proven else math.inf


def use_cores(count: int) -> None:
    """For this process, and so for those that it starts."""
    os.sched_setaffinity(0, CORES[:count])


def python_with_peers() -> str:
    if all(importlib.util.find_spec(package) for package in PACKAGES):
        return sys.executable
    python, installed = WORK / "venv" / "bin" / "python", WORK / "venv" / "installed"
    if not installed.exists() or installed.read_text().split() != PACKAGES:
        print(f"Installing {', '.join(PACKAGES)} into {WORK / 'venv'}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", WORK / "venv"], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PACKAGES], check=True)
        installed.write_text(" ".join(PACKAGES))
    return str(python)


def cargo(*arguments: str) -> str:
    """In a target folder of its own, as this build leaves out the page."""
    environment = {**os.environ, "PINNBOUND_PAGE": "none", "CARGO_TARGET_DIR": str(WORK)}
    command = ["cargo", *arguments]
    use_cores(len(CORES))
    return subprocess.run(command, cwd=ROOT, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout


def table(title: str, header: list[str], rows: Iterable[list[str]]) -> None:
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def spread(values: Iterable[float], scale: float = 1, decimals: int = 1) -> str:
    ordered = sorted(scale * value for value in values)
    median, least, most = (f"{value:.{decimals}f}" for value in (statistics.median(ordered), ordered[0], ordered[-1]))
    return f"{median} ({least} to {most})"


@dataclass
class Bench:
    binary: str
    repeats: int
    system_epochs: int
    missed: int = 0

    def once(self, arguments: list[str], cores: int, verb: str = "run") -> Measured:
        command = [self.binary, verb, *arguments, "--json"]
        command += [] if "--points" in arguments else ["--points", "257"]
        command += ["--threads", str(cores)] if verb == "run" else []
        use_cores(cores)
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, pipesize=4096) as process:
            assert process.stdout
            # The report overfills the pipe, so the process waits there while its peak memory is read.
            select.select([process.stdout], [], [])
            peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
            output = process.stdout.read()
        wall = time.perf_counter() - start
        if process.returncode not in (0, 3) or not peak:
            sys.exit(f"{' '.join(command)} failed: {output.decode()}")
        return Measured(json.loads(output), wall, int(peak[1]) * 1024 / 1e6)

    def run(self, *arguments: str, cores: int = 1) -> Measured:
        return min((self.once(list(arguments), cores) for _ in range(self.repeats)), key=lambda run: run.wall)

    def peer(self, name: str, case: str, steps: int, cores: int = 1) -> dict[str, Any]:
        command = [python_with_peers(), str(ROOT / "benchmarks" / "peers.py"), name, case, str(steps)]
        use_cores(cores)
        runs = (subprocess.check_output(command) for _ in range(self.repeats))
        return min((json.loads(run.splitlines()[-1]) for run in runs), key=lambda run: run["seconds"])

    def presets(self, of_paper: bool) -> list[str]:
        listing = json.loads(subprocess.check_output([self.binary, "presets", "--json"]))
        # The targets for presets are those of equations in one variable.
        names = [preset["name"] for preset in listing if preset["group"] != "Heat and waves"]
        return [name for name in names if bool(PAPER.fullmatch(name)) == of_paper]

    def judged(self, text: str, holds: bool) -> str:
        self.missed += not holds
        return text if holds else f"{text} **missed**"

    def race(self, case: str, epochs: int, cores: int, targets: dict[str, float], megabytes: float) -> list[list[str]]:
        arguments = [*RECIPES[case], "--epochs", str(epochs)]
        usual, pointwise = self.run(*arguments, cores=cores), self.run(*arguments, *NO_SHORTCUT, cores=cores)
        if pointwise.report["ending"]["status"] != "finished":
            sys.exit(f"{case} stopped early without the shortcut, so its time says nothing")
        label = f"{case}, {epochs} epochs, {cores} core{'s' * (cores > 1)}"
        rows = [[label, f"{usual.train:.2f} s"], ["... without the shortcut", f"{pointwise.train:.2f} s"]]
        for name in ["jax", "neurodiffeq"]:
            cells = ["", ""]
            if name in targets:
                seconds = self.peer(name, case, epochs, cores)["seconds"]
                ratio = seconds / usual.train
                cells[0] = self.judged(f"{seconds:.2f} s, {ratio:.1f}x", ratio >= targets[name])
                cells[1] = f"{seconds / pointwise.train:.1f}x"
            rows = [[*row, cell] for row, cell in zip(rows, cells)]
        rows[0].append(self.judged(f"{usual.megabytes:.0f} MB", usual.megabytes <= megabytes))
        rows[1].append(f"{pointwise.megabytes:.0f} MB")
        return rows

    def learning(self) -> None:
        def row(label: str, runs: list[Measured], holds: bool) -> list[str]:
            shares = [f"{sum(run.digits >= digits for run in runs)} of {len(runs)}" for digits in (6, 8)]
            seconds = spread((run.wall for run in runs), decimals=2)
            return [label, spread(run.digits for run in runs), *shares, self.judged(seconds, holds)]

        # The solution of blow-up ends inside its interval.
        others = [name for name in self.presets(of_paper=False) if name != "blow-up"]
        automatic = [self.run("--preset", name, "--optimizer", "auto") for name in others]
        single = [self.run("--preset", name, *ONE_NETWORK) for name in others]
        paper = [self.run("--preset", name, *ONE_NETWORK, "--hidden", "32,32") for name in self.presets(of_paper=True)]
        always = all(run.digits >= 6 and run.wall <= 3 for run in automatic)
        often = sum(run.digits >= 6 and run.wall <= 2 for run in single) >= 0.6 * len(single)
        digits, wall = statistics.median(run.digits for run in paper), statistics.median(run.wall for run in paper)
        rows = [
            row("`auto`, the other presets", automatic, always),
            row("one network, the other presets", single, often),
            row("one network, the paper's problems", paper, digits >= 7 and wall <= 0.5),
        ]
        table("Gauss-Newton", ["Run", "Proven digits", "At least 6", "At least 8", "Whole process, s"], rows)

    def deepxde(self) -> None:
        def row(case: str, problem: list[str]) -> list[str]:
            theirs = self.peer("deepxde", case, 10_000)
            attempts = ([*problem, *ONE_NETWORK, "--steps", str(steps)] for steps in range(1, 1000))
            enough = next(arguments for arguments in attempts if self.once(arguments, 1).bound <= theirs["error"])
            ours, whole = self.run(*enough), self.run(*problem, *ONE_NETWORK)
            ratio = theirs["seconds"] / ours.wall
            return [
                case,
                f"{theirs['seconds']:.0f} s, error {theirs['error']:.1e}",
                self.judged(f"{ours.wall:.3f} s, {enough[-1]} steps, {ratio:.0f}x", ratio >= 100),
                f"{whole.wall:.2f} s, error at most {whole.bound:.1e}",
            ]

        header = ["Problem", "DeepXDE", "pinnbound, to that error", "pinnbound, to its own end"]
        table("Against DeepXDE", header, [row("first", RECIPES["first"]), row("pendulum", [PENDULUM])])

    def training(self) -> None:
        races = (self.race(case, 1000, 1, {"jax": 2, "neurodiffeq": 12}, 30) for case in ["first", "second"])
        table("Adam", RACE, (row for race in races for row in race))

    def wide(self) -> None:
        table("A wide network", RACE, self.race("system", self.system_epochs, 2, {"jax": 1}, 300))

    def kernel(self) -> None:
        figures = json.loads(cargo("bench", "--quiet", "--package", "pinnbound-solvers", "--bench", "kernel"))
        peak = figures["peak"]
        rows = (
            [case, f"{1e3 * rate['seconds']:.2f} ms", f"{rate['flops'] / 1e9:.0f}", f"{rate['flops'] / peak:.0%}"]
            for case, rate in figures["kernels"].items()
        )
        title = f"The kernel on all 1024 points, against the core's peak of {peak / 1e9:.0f} GFLOP/s"
        table(title, ["Recipe", "One epoch", "GFLOP/s", "Share of the peak"], rows)

    def proof(self) -> None:
        runs = [self.run("--preset", name, "--hidden", "32,32") for name in self.presets(of_paper=True)]
        row = self.judged(spread((run.prove for run in runs), 1e3), all(run.prove <= 0.01 for run in runs))
        table("Proving a default network", ["Problems", "Milliseconds"], [[f"the paper's {len(runs)}", row]])

    def imported(self) -> None:
        def row(label: str, problem: str, case: str) -> list[str]:
            path = WORK / f"{case}.onnx"
            subprocess.run([python_with_peers(), ROOT / "benchmarks" / "export.py", case, path], check=True)
            attempts = (self.once([problem, "--weights", str(path)], 2, "certify") for _ in range(self.repeats))
            run = min(attempts, key=lambda run: run.wall)
            return [label, self.judged(f"{run.wall:.3f}", run.wall <= 0.2 and run.digits > 0), f"{run.bound:.1e}"]

        WORK.mkdir(parents=True, exist_ok=True)
        problem = "u'' + 4u = 0; u(0) = 1; u'(0) = 0; t in [0, 3]"
        rows = [row("4×64, tanh", problem, "plain"), row("4×64 with gates and skip connections", problem, "gated")]
        table("Certifying an ONNX graph", ["Network", "Whole process, s", "Error at most"], rows)

    def rectangle(self) -> None:
        def row(preset: dict[str, Any]) -> list[str]:
            cells = []
            for flags, digits, seconds in [([], 3, 10), (["--digits", "6"], 6, 5)]:
                run = self.run(preset["experiment"]["problem"], *flags, "--points", "17", cores=2)
                holds = run.digits >= digits and run.wall <= seconds
                cells.append(self.judged(f"{run.digits:.1f} in {run.wall:.1f} s", holds))
            return [preset["name"], *cells]

        listing = json.loads(subprocess.check_output([self.binary, "presets", "--json"]))
        rows = (row(preset) for preset in listing if preset["group"] == "Heat and waves")
        table("Two variables", ["Preset", "Digits by default", "With `--digits 6`"], rows)

    def digits(self) -> None:
        def row(of_paper: bool, digits: int, limit: float | None) -> list[str]:
            names = self.presets(of_paper)
            runs = {name: self.run("--preset", name, "--epochs", "0", "--digits", str(digits)) for name in names}
            short = [name for name, run in runs.items() if run.digits < digits]
            walls = [run.wall for run in runs.values()]
            holds = limit is None or (max(walls) <= limit and not (of_paper and short))
            label = f"the paper's {len(runs)}" if of_paper else f"the other {len(runs)} presets"
            fitting = spread((run.train for run in runs.values()), 1e3)
            return [label, str(digits), self.judged(spread(walls, 1e3), holds), fitting, ", ".join(short) or "none"]

        goals = [(True, 10, 0.25), (True, 12, None), (False, 8, 5), (False, 10, None)]
        header = ["Problems", "Digits", "Whole process, ms", "Of that fitting, ms", "Short of the digits"]
        table("Time to proven digits", header, (row(*goal) for goal in goals))

    def sensitive(self) -> None:
        def row(label: str, problem: str, theirs: float) -> list[str]:
            run = self.run(problem, "--digits", "14", "--norm", "inf")
            ours = self.judged(f"{run.digits:.1f}", run.digits >= theirs - 0.5)
            return [label, str(theirs), ours, f"{run.wall:.2f}"]

        rows = (row(label, *case) for label, case in SENSITIVE.items())
        table("Beside CAPD", ["Problem", "CAPD's digits", "Our digits", "Our seconds"], rows)

    def growth(self) -> None:
        def row(label: str, arguments: Callable[[int], list[str]]) -> list[str]:
            runs = [self.run(*arguments(factor)) for factor in (1, 10)]
            cells = [f"{1e3 * run.wall:.0f} ms, {run.megabytes:.0f} MB" for run in runs]
            return [label, *cells, f"{runs[1].wall / runs[0].wall:.1f}x"]

        def oscillator(conditions: str, end: int) -> list[str]:
            return [f"u'' + u = 0; {conditions}; t in [0, {end}]", "--digits", "8"]

        first = RECIPES["first"]
        cases: dict[str, Callable[[int], list[str]]] = {
            "interval of 200, initial values": lambda k: oscillator("u(0) = 1; u'(0) = 0", 200 * k),
            "interval of 200, both ends": lambda k: oscillator(f"u(0) = 1; u({200 * k}) = 0", 200 * k),
            "1000 epochs": lambda k: [*first, "--epochs", str(1000 * k)],
            "1000 subintervals": lambda k: [*first, "--epochs", "0", "--subintervals", str(1000 * k)],
        }
        table("Growth", ["From", "As given", "Ten times that", "Time"], (row(*case) for case in cases.items()))

    def classical(self) -> None:
        def row(case: str) -> list[str]:
            theirs, ours = self.peer("lsoda", case, 20), self.run(*RECIPES[case], "--epochs", "0", "--digits", "10")
            proven = f"{1e3 * (ours.train + ours.prove):.1f} ms, {ours.report['digits']:.1f} digits proven"
            return [case, f"{1e3 * theirs['seconds']:.1f} ms, error {theirs['error']:.0e}, unproven", proven]

        table("A classical solver", ["Recipe", "SciPy's LSODA", "pinnbound"], map(row, ["first", "second"]))


def main() -> int:
    parts = ["learning", "deepxde", "training", "wide", "kernel", "proof", "imported"]
    parts += ["digits", "sensitive", "growth", "classical", "rectangle"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="the tables to make")
    parser.add_argument("--binary", help="a pinnbound that is already built")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each measurement; the quickest counts")
    parser.add_argument("--system-epochs", type=int, default=1000, help="epochs of the wide network")
    options = parser.parse_args()
    if not options.binary:
        cargo("build", "--release", "--package", "pinnbound")
    bench = Bench(options.binary or str(WORK / "release" / "pinnbound"), options.repeats, options.system_epochs)
    for part in options.only:
        getattr(bench, part)()
    return int(bench.missed > 0)


if __name__ == "__main__":
    sys.exit(main())

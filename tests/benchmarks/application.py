"""The application in a pseudo-terminal: its start, its keys, its rate and its memory."""

import json
import re
import statistics
import subprocess
import tempfile
import time

from tests.tui.terminal import COMMAND, ESC, Terminal

# The cheapest iteration that we have, so that the screen's share of the time is at its largest.
PROBLEM = ("water", "--preset", "1988", "--set", "generator=numpy")
ITERATIONS_FOR_MEMORY = 100_000_000
ROUNDS, SECONDS_A_ROUND = 8, 1.0


def await_output(terminal, text):
    """The seconds until `text` is written. No emulator runs, as it would take a core."""
    began = time.perf_counter()
    terminal.output = ""
    while text not in terminal.output:
        assert terminal.read(emulate=False), terminal.output[-2000:]
    return time.perf_counter() - began


def drain(terminal, seconds):
    deadline = time.perf_counter() + seconds
    while (left := deadline - time.perf_counter()) > 0:
        terminal.output = ""
        terminal.read(left, emulate=False)


def pause(terminal):
    """Press Esc. Returns the seconds until RUNTIME shows, and the iteration reached."""
    terminal.send(ESC)
    latency = await_output(terminal, "The run is waiting")
    while not (found := re.search(r"The run is waiting.*?iteration ([\d,]+)\D", terminal.output)):
        terminal.read(emulate=False)
    return latency, int(found[1].replace(",", ""))


def burst(terminal, start, seconds):
    """Run on from RUNTIME. Returns the latency of Esc, the rate and the iteration reached."""
    terminal.send(ESC)
    await_output(terminal, "running")
    began = time.perf_counter()
    drain(terminal, seconds)
    latency, reached = pause(terminal)
    return latency, (reached - start) / (time.perf_counter() - began), reached


def headless_rate(folder):
    options = ["--iterations", "10000000", "--set", "final_samples=0", "--json"]
    command = [COMMAND, "run", *PROBLEM, *options, "--workdir", f"{folder}/headless"]
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return result["nit"] / result["seconds"]


def megabytes(terminal):
    return (
        int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(terminal.process.pid)])) / 1024
    )


def measure(size, folder):
    """The table's rows for one size of terminal."""
    with Terminal(*PROBLEM, folder=folder, size=size) as terminal:
        figures = {"time to the title screen": f"{await_output(terminal, 'Press any key'):.2f} s"}
        terminal.send(f"  {ESC}{ESC}f")
        await_output(terminal, "at full speed")
        drain(terminal, 2)
        _, iteration = pause(terminal)
        first_iteration, first_memory = iteration, megabytes(terminal)
        for view in ("table", "graph"):
            if view == "graph":
                terminal.send(f"g\r{ESC}\r5\r{ESC}")
                await_output(terminal, "against")
                drain(terminal, 8)  # Until the curve spans the pane.
                _, iteration = pause(terminal)
            latencies, rates, headless = [], [], [headless_rate(folder)]
            for number in range(ROUNDS):
                # Uneven rounds, so that Esc falls at every phase of a frame.
                latency, rate, iteration = burst(terminal, iteration, SECONDS_A_ROUND + number / 27)
                latencies.append(latency)
                rates.append(rate)
            headless.append(headless_rate(folder))
            middle, worst = statistics.median(latencies), max(latencies)
            figures[f"Esc to RUNTIME, {view}: median, worst"] = f"{middle:.2f} s, {worst:.2f} s"
            figures[f"share of the headless rate, {view}"] = (
                f"{statistics.median(rates) / statistics.mean(headless):.0%}"
            )
        while iteration - first_iteration < ITERATIONS_FOR_MEMORY:
            *_, iteration = burst(terminal, iteration, 2)
        memory = f"{first_memory:.0f} MB, {megabytes(terminal):.0f} MB"
        figures["memory before and after 100 million iterations or more"] = memory
    return figures


def main():
    columns = {}
    for width, height in ((80, 24), (200, 50)):
        with tempfile.TemporaryDirectory() as folder:
            columns[f"{width}×{height}"] = measure((width, height), folder)
    print(f"| the application at full speed on water | {' | '.join(columns)} |")
    print("| --- |" + " --- |" * len(columns))
    for name in next(iter(columns.values())):
        print(f"| {name} | {' | '.join(figures[name] for figures in columns.values())} |")


if __name__ == "__main__":
    main()

"""A simulator that is fed through files, and the same function without them."""

DECK = """
import pathlib, time

def objective(x, w):
    beside = pathlib.Path(__file__).parent / "deck/w.txt"
    np.savetxt("in.txt", x)
    np.savetxt(beside, w)
    time.sleep(0.002)
    return np.sum((np.loadtxt("in.txt") - np.loadtxt(beside)) ** 2)
"""
DECK_FILES = {"in_txt": "left by an earlier run", "deck/w_txt": ""}
WITHOUT_FILES = "def objective(x, w): return np.sum((x - w) ** 2)"
DECK_FLAGS = ("--iterations", 30, "--replications", 4, "--set", "final_samples=100", "--json")


def answers(methods):
    return [(run["x"], run["fun"]) for run in methods[0]["runs"]]

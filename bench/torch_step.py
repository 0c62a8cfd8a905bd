#!/usr/bin/env python3
"""Time BenchmarkTrainStep's network in PyTorch and in livesteer, turn about, and print the best rate of each.

usage: bench/torch_step.py [--rounds N] [--seconds S]

Needs Go and PyTorch (on Debian: python3-torch and libopenblas0-pthread).
"""
import argparse
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

# OpenBLAS reads these as it loads. It is at its best when left to detect the processor.
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import torch  # noqa: E402

STEPS, INPUTS, OUTPUTS, BATCH, BATCHES = 30, 4, 3, 64, 64
PEER = "PyTorch, 1 thread"


class Network(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.first = torch.nn.LSTM(INPUTS, 64)
        self.second = torch.nn.LSTM(64, 32)
        self.head = torch.nn.Linear(32, OUTPUTS)

    def forward(self, x):
        return self.head(self.second(self.first(x)[0])[0][-1])


def torch_rate(seconds: float) -> float:
    torch.manual_seed(1)
    network = Network()
    adam = torch.optim.Adam(network.parameters(), lr=0.001)
    x, y = torch.randn(BATCHES, STEPS, BATCH, INPUTS), torch.randn(BATCHES, BATCH, OUTPUTS)

    def step(i: int) -> None:
        adam.zero_grad(set_to_none=True)
        torch.nn.functional.mse_loss(network(x[i % BATCHES]), y[i % BATCHES]).backward()
        adam.step()

    for i in range(5):
        step(i)
    steps, began = 0, time.perf_counter()
    while time.perf_counter() - began < seconds:
        step(steps)
        steps += 1
    return steps * BATCH / (time.perf_counter() - began)


def go_rate(binary: Path, threads: int, godebug: str, seconds: float) -> float:
    command = [binary, "-test.run=^$", "-test.bench=^BenchmarkTrainStep$", f"-test.cpu={threads}", f"-test.benchtime={seconds}s"]
    output = subprocess.run(command, env={**os.environ, "GODEBUG": godebug}, check=True, capture_output=True, text=True).stdout
    return float(re.search(r"([\d.]+) samples/s", output)[1])


def go_variants() -> dict[str, tuple[int, str]]:
    """Threads and GODEBUG for each instruction set that this processor has."""
    cpuinfo = Path("/proc/cpuinfo")
    flags = cpuinfo.read_text().split() if cpuinfo.exists() else []
    sets = [("Go", "cpu.avx2=off" if "avx2" in flags else "")]
    if "avx2" in flags and "fma" in flags:
        sets.append(("AVX2", "cpu.avx512f=off"))
    if "avx512f" in flags:
        sets.append(("AVX-512", ""))
    variants = {f"{name}, 1 thread": (1, godebug) for name, godebug in sets}
    return variants | {f"{sets[-1][0]}, 2 threads": (2, sets[-1][1])}


def blas() -> str:
    """The BLAS that PyTorch loaded: on the reference one it is several times slower, and no fair peer."""
    maps = Path("/proc/self/maps")
    return ", ".join(sorted(set(re.findall(r"lib\w*(?:blas|mkl)[\w.-]*", maps.read_text())))) if maps.exists() else "unknown"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=1.0, help="of each timing")
    options = parser.parse_args()
    torch.set_num_threads(1)
    variants = go_variants()
    best = dict.fromkeys([PEER, *variants], 0.0)
    with tempfile.TemporaryDirectory() as scratch:
        binary = Path(scratch) / "training.test"
        subprocess.run(["go", "test", "-c", "-o", binary, "./training"], cwd=Path(__file__).resolve().parent.parent, check=True)
        for _ in range(options.rounds):
            best[PEER] = max(best[PEER], torch_rate(options.seconds))
            for name, (threads, godebug) in variants.items():
                best[name] = max(best[name], go_rate(binary, threads, godebug, options.seconds))
    print(f"PyTorch {torch.__version__} on {blas()}")
    for name, rate in best.items():
        print(f"{name:20} {rate:8,.0f} samples/s {rate / best[PEER]:6.2f} × PyTorch")
    *_, one, two = best.values()
    print(f"two threads give {two / one:.2f} × one")


if __name__ == "__main__":
    main()

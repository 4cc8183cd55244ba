"""lctl against a stored CSR matrix with ARPACK, and against the last release, on the same cores.

    python benchmarks/speed.py [PART ...]    # --help lists them. The part huge runs only when it is named.

Every measurement is a process of its own, so that its peak memory is its own.
"""

from __future__ import annotations

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from measurements import CASES
from whole_runs import RELEASE, ROOT, extracted

THREADS, KILLED_AFTER = 2, 240


def measure(task: str, source: Path = ROOT, **settings: Any) -> dict[str, Any]:
    """With the lctl in the folder `source`."""
    script = Path(__file__).with_name("measurements.py")
    threads = str(settings.get("threads", THREADS if "solve" in task or task == "memory" else 1))
    environment = {"OMP_NUM_THREADS": threads, "OPENBLAS_NUM_THREADS": threads, "PYTHONPATH": str(source)}
    command = [sys.executable, str(script), task, json.dumps(settings)]
    return json.loads(subprocess.check_output(command, env=os.environ | environment))


def typical(task: str, **settings: Any) -> dict[str, Any]:
    """The middle one of three, for a run so short that one disturbance would decide it."""
    return sorted((measure(task, **settings) for _ in range(3)), key=lambda run: run["seconds"])[1]


@contextmanager
def stored(case: str, K: int | None = None) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        matrix = str(Path(folder, "matrix.npz"))
        built = measure("store_matrix", matrix=matrix, case=case, K=K)
        print("Case {}: {states:,} states, each {entries:.0f} entries of CSR".format(case, **built))
        yield matrix


def solvers(matrix: str, case: str, release: Path | None, levels: int = 6, K: int | None = None) -> None:
    print(f"The {levels} lowest levels; the matrix's build is not counted, lctl's set-up is")
    runs = {
        "lctl": typical("lctl_solve", case=case, K=K, levels=levels, threads=THREADS),
        "lctl, one thread": typical("lctl_solve", case=case, K=K, levels=levels, threads=1),
        "CSR + eigsh, ncv 20": measure("arpack_solve", matrix=matrix, levels=levels, ncv=20),
        "CSR + eigsh, ncv 40": measure("arpack_solve", matrix=matrix, levels=levels, ncv=40),
    }
    if release:
        runs[RELEASE] = typical("lctl_solve", source=release, case=case, levels=levels, threads=THREADS)
    ours = runs["lctl"]
    for name, run in runs.items():
        apart = max(abs(a - b) for a, b in zip(run["M2"], ours["M2"], strict=True))
        print(
            f"  {name:34} {run['seconds']:5.2f} s ({run['seconds'] / ours['seconds']:.1f}×)"
            f"  {run['peak_mb']:4.0f} MB ({run['peak_mb'] / ours['peak_mb']:.2f}×)"
            f"  {run['products'] or '?':>4} products  residual {run['residual']:.0e}  M² apart by {apart:.0e}"
        )


def product(matrix: str, case: str) -> None:
    ns = measure("products", matrix=matrix, case=case)
    print("One product, in ns a state")
    print(f"  lctl, one thread  {ns['one']:5.1f}")
    print(f"  CSR               {ns['csr']:5.1f}  ({ns['csr'] / ns['one']:.2f}× as long)")
    print(f"  lctl, two threads {ns['two']:5.1f}  ({ns['one'] / ns['two']:.2f}× as fast)")
    print(f"  lctl, aP = 0.5    {ns['moving']:5.1f}  ({ns['moving'] / ns['one']:.2f}× as long)")
    needs, has = measure("work", case=case), measure("machine", threads=1)
    for name, peak, unit in (("bytes", "bandwidth", "GB/s"), ("flops", "flops", "Gflop/s")):
        rate, most = needs[name] / ns["one"], has[peak] / 1e9
        print(f"  quartic terms: {rate:.1f} {unit}, {rate / most:.0%} of one core's {most:.0f}")


def load() -> None:
    print("Six levels while another process keeps a core busy")
    busy = subprocess.Popen([sys.executable, "-c", "while True: pass"])
    try:
        runs = [[measure("lctl_solve", levels=6, threads=n)["seconds"] for n in (1, 2)] for _ in range(3)]
    finally:
        busy.kill()
    one, two = map(statistics.median, zip(*runs, strict=True))
    print(f"  one thread {one:.2f} s; two threads are {one / two:.2f}× as fast")


def blocks(release: Path) -> None:
    print("Eight vectors at once, in ns a state and vector on one thread")
    for case, K in (
        ("paper", 12),
        ("paper", 16),
        ("paper", 20),
        ("3+1", 10),
        ("3+1", 13),
        ("sextic", 16),
        ("sources", 16.5),
        ("pion", 12),
    ):
        now = measure("blocks", case=case, K=K)
        line = f"  {case:8} K = {K:<4} {now['states']:>7,} states: alone {now['one']:4.1f}, "
        line += f"in a block {now['eight']:4.1f} ({now['one'] / now['eight']:.1f}×)"
        if case != "pion":
            old = measure("blocks", release, case=case, K=K)
            line += (
                f"; {RELEASE} {old['one']:4.1f} and {old['eight']:4.1f} ({old['eight'] / now['eight']:.1f}×)"
            )
        print(line, flush=True)


def hagedorn(release: Path) -> None:
    for case in ("heavier", "3+1"):
        old, now = (typical("hagedorn", source=source, case=case) for source in (release, ROOT))
        for name, run in ((RELEASE, old), ("now", now)):
            print(
                "{}, {}: T_H = {T_H:.3f} ± {error:.3f} (noise {error_noise:.3f}) in {seconds:.1f} s".format(
                    case, name, **run
                )
            )
        print(f"  {old['seconds'] / now['seconds']:.1f}× as fast", flush=True)


def refit(release: Path) -> None:
    config = str(release / "configs/converged.yaml")
    for name, source in ((RELEASE, release), ("now", ROOT)):
        run = measure("refit", source, config=config, K=16)
        print(
            "A refit at K = 16, p ≤ 8, {}: {seconds:.1f} s, {mb:.0f} MB more; the 0++ is at {M:.4f}".format(
                name, **run
            )
        )


def scaling() -> None:
    print("Growth with size, p ≤ 8: one product on one thread, and a three-level solve on two")
    Ks = [20, 28]
    ns = measure("products_by_size", Ks=Ks)
    for K in Ks:
        run, one, two = measure("memory", K=K), ns[f"{K} 1"], ns[f"{K} 2"]
        print(
            f"  K = {K}: {run['states']:>9,} states, each {one:4.1f} ns, or {one / two:.2f}× as fast on two;"
            f" the solve takes {run['ns']:.0f} ns and {run['bytes']:3.0f} bytes a state"
        )


def sextic() -> None:
    print("One product with the sixth-order terms, over one without: CPU time on one thread")
    for K, p_max in ((20, 6), (18, 8), (13, 10)):
        for name, winding, aP in (("at rest", 0, 0.0), ("winding 2", 2, 0.0), ("aP = 0.5", 0, 0.5)):
            ns = measure("sextic_products", K=K, p_max=p_max, winding=winding, aP=aP, threads=1)
            print(
                f"  K = {K}, p ≤ {p_max:<2} {name:9} {ns['states']:>9,} states, each {ns['quartic']:4.1f} ns;"
                f" all on {ns['on'] / ns['quartic']:.2f}×, all off {ns['off'] / ns['quartic']:.2f}×"
            )


def own() -> None:
    print("One product with a user's copy of λ2, over one with λ2 itself: CPU time on one thread")
    for K, p_max, dimensions, aP in ((20, 8, "2+1", 0.0), (20, 6, "2+1", 0.5), (12, 6, "3+1", 0.0)):
        ns = measure("own_term_products", K=K, p_max=p_max, dimensions=dimensions, aP=aP)
        print(
            f"  {dimensions}, K = {K}, p ≤ {p_max}, aP = {aP}: {ns['states']:>9,} states,"
            f" {ns['own'] / ns['built in']:.2f}×; tabulating the vertex takes {ns['set-up']:.2f} s"
        )


def command() -> None:
    words = "spectrum --K 14 --p-max 6 --m2 0.065 --lambda1 -0.202 --lambda2 -0.55 --lambda3 250"
    for options in (words, f"{words} --P1 1 --C 1", f"{words} --scheme paper"):
        seconds = []
        for _ in range(6):
            began = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "lctl", *options.split()], stdout=subprocess.DEVNULL, check=True
            )
            seconds.append(time.perf_counter() - began)
        print(f"lctl {options}\n  {statistics.median(seconds[1:]):.2f} s, the median of five after first use")


def large() -> None:
    for case, K in (("paper", 30), ("3+1", 21)):
        run = measure("lctl_solve", K=K, case=case, levels=3, threads=THREADS)
        print(
            f"Three lowest levels of case {case} at K = {K}: {run['states']:,} states\n"
            f"  {run['seconds']:.0f} s, of which {run['set_up']:.1f} s set-up; {run['peak_mb']:.0f} MB "
            f"(estimate {run['estimate_mb']:.0f}), {run['products']} products, residual {run['residual']:.0e}"
        )


def mesons(K: int) -> None:
    print(f"The pion's sector at K = {K}, p ≤ 4")
    measure("lctl_solve", case="pion", K=8, levels=1, threads=1)  # compiles the hops
    with stored("pion", K) as matrix:
        solvers(matrix, "pion", None, 4, K)


def huge() -> None:
    words = "--K 42 --p-max 8 --m2 0.11 --lambda1 -0.3 --lambda2 -0.6 --lambda3 100 --P1 1 --C 1 --levels 1"
    with tempfile.TemporaryDirectory(dir=".") as folder:
        run, began = (
            [sys.executable, "-m", "lctl", "spectrum", *words.split(), "--checkpoint", folder],
            time.time(),
        )
        with suppress(subprocess.TimeoutExpired):
            subprocess.run(run, timeout=KILLED_AFTER, check=True)
        print(f"Killed after {KILLED_AFTER} s", flush=True)
        subprocess.run(run, check=True)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e9
    print(f"{time.time() - began:.0f} s in all, and at most {peak:.1f} GB")


def main() -> None:
    beside, alone = (blocks, hagedorn, refit), (scaling, load, sextic, own, command, large, huge)
    names = [part.__name__ for part in (solvers, product, mesons, *beside, *alone)]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=names[:-1], help=", ".join(names))
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES), help="for the first two")
    parser.add_argument("--meson-K", type=int, default=16, help="for mesons (default 16)")
    arguments = parser.parse_args()
    wanted = arguments.parts
    if unknown := set(wanted) - set(names):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as folder:
        release = extracted(RELEASE, Path(folder))
        for source in (release, ROOT):
            measure("lctl_solve", source, K=10, levels=1, threads=1)  # compiles the kernels
        for case in arguments.cases if {"solvers", "product"} & set(wanted) else ():
            with stored(case) as matrix:
                if "solvers" in wanted:
                    solvers(matrix, case, release)
                if "product" in wanted:
                    product(matrix, case)
        for compared in (each for each in beside if each.__name__ in wanted):
            compared(release)
    if "mesons" in wanted:
        mesons(arguments.meson_K)
    for standalone in (each for each in alone if each.__name__ in wanted):
        standalone()


if __name__ == "__main__":
    main()

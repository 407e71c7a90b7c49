"""translate.py STEM [--fuse] [--races]: turns STEM.ptx into STEM.c, and compiles that to STEM.so."""

import subprocess
import sys
from pathlib import Path

import program
import ptx
import steps

# The compiler must round as the PTX says, and memory is read as several types.
FLAGS = ["-march=native", "-ffp-contract=off", "-fno-math-errno", "-fno-strict-aliasing", "-shared", "-fPIC", "-pipe"]


def main(stem: str, *options: str) -> None:
    kernel = ptx.parse(Path(f"{stem}.ptx").read_text())
    Path(f"{stem}.c").write_text(program.write(kernel, steps.translate(kernel, fuse="--fuse" in options)))

    # Races are sought in tiny cases, where compiling takes longer than running.
    mode = ["-O0", "-DRACES"] if "--races" in options else ["-O1"]
    headers = f"-I{Path(__file__).parent}"
    subprocess.run(["cc", *mode, *FLAGS, headers, f"{stem}.c", "-o", f"{stem}.partial", "-lm"], check=True)
    Path(f"{stem}.partial").rename(f"{stem}.so")


if __name__ == "__main__":
    main(*sys.argv[1:])

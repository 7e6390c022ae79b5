"""Entry point of ``python -m benchmarks``."""

import os

if __name__ == "__main__":
    # One thread for each run keeps CPU times comparable. It must be set before NumPy loads.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

    from benchmarks.cli import main

    raise SystemExit(main())

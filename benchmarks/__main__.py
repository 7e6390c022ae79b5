"""Entry point of ``python -m benchmarks``."""

import os
import sys

if __name__ == "__main__":
    # One thread for each run keeps CPU times comparable. It must be set before NumPy loads.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

    from benchmarks import cli, page

    raise SystemExit(page.main(sys.argv[2:]) if sys.argv[1:2] == ["page"] else cli.main())

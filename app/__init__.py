"""Entry points: the command line and the main window."""

import os

# The program's matrices are small, and its cores are busy with the scan and the window. BLAS
# threads that wait for each other then cost many times what they save. Read when numpy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

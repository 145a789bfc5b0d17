#!/usr/bin/env bash
# Run a command with other rounding: with_arithmetic.sh THREADS SIMD BLAS COMMAND...
# SIMD is native or baseline. BLAS is native, or an x86 core that OpenBLAS knows.
set -euo pipefail
threads=$1 simd=$2 blas=$3
shift 3

export OMP_NUM_THREADS=$threads OPENBLAS_NUM_THREADS=$threads
export MKL_NUM_THREADS=$threads VECLIB_MAXIMUM_THREADS=$threads
# With more threads than cores, idle ones must sleep and not spin.
export OPENBLAS_THREAD_TIMEOUT=4 OMP_WAIT_POLICY=passive

if [ "$simd" = baseline ]; then
  NPY_DISABLE_CPU_FEATURES=$(python -c '
from numpy._core._multiarray_umath import __cpu_dispatch__
print(*__cpu_dispatch__)')
  export NPY_DISABLE_CPU_FEATURES
elif [ "$simd" != native ]; then
  echo "SIMD must be native or baseline, not '$simd'." >&2
  exit 2
fi

# A core that the environment names may be the only one that works here, so it stays.
if [ "$blas" != native ] && [ "$(uname -m)" = x86_64 ]; then
  export OPENBLAS_CORETYPE=${OPENBLAS_CORETYPE:-$blas}
fi

echo "Arithmetic: $threads thread(s), $simd NumPy, ${OPENBLAS_CORETYPE:-native} OpenBLAS"
exec "$@"

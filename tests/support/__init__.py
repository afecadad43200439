"""The benches that tests share. benchmarks/ measures with the same ones."""

"""Every measured figure. Each module but `judging` has `measure(shared)`, which gives plain values."""

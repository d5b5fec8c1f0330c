"""What the numba kernels are built from: decorators, structs, bit sets and random numbers."""

"""What every layer uses: points, random streams, parameters, errors, text and the compiled kernels."""

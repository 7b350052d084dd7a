"""Where and how arrays are computed: devices, threads, kernels, filters and resampling."""

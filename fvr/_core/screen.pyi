# Only other kernels use this one, through screen.pxd.

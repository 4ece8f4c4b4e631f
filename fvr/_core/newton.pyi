# Only other kernels use this one, through newton.pxd.

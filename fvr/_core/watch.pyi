# Only other kernels use this one, through watch.pxd.

# Only other kernels use this one, through model.pxd.

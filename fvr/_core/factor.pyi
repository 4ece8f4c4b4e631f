# Only other kernels use this one, through factor.pxd.

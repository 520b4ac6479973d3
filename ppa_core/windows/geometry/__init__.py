"""The geometry that windows share: faces, voxels, overlaps and their kernels."""

"""Points that carry marks or orientations, in one image or in many."""

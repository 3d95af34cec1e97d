"""One area's scenario in five concepts, which is all that calibration and the year loop see."""

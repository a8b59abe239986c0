"""The credible regions of a fitted source's position, as lines on the sky."""

import healpy as hp
import numpy as np
from contourpy import contour_generator

from skyodds.figures.projection import FRAMES, Pair, Zoom
from skyodds.sources.smooth.position_map import PositionMap
from skyodds.support.sphere import angles_of


def credible_outline(position: PositionMap, level: float) -> Pair:
    """RA and Dec around the smallest region that holds `level` of the posterior. NaN parts the pieces."""
    vectors = np.array(hp.pix2vec(position.nside, position.pixels, nest=True))
    middle = vectors[:, position.probability.argmax()]
    reach = np.degrees(np.arccos(np.clip(middle @ vectors, -1, 1).min()) + 2 * hp.nside2resol(position.nside))
    ra, dec = angles_of(middle)
    view = Zoom(FRAMES["equatorial"], float(ra), float(dec), min(2 * reach, 180))
    mesh = view.mesh()
    # Interpolated, so that the outline does not follow the edges of pixels.
    pixels, weights = hp.get_interp_weights(position.nside, mesh.ra.ravel(), mesh.dec.ravel(), nest=True, lonlat=True)
    levels = np.sum(weights * position.level_at(*hp.pix2ang(position.nside, pixels, nest=True, lonlat=True)), axis=0)
    lines = contour_generator(mesh.x, mesh.y, levels.reshape(mesh.x.shape), line_type="ChunkCombinedNan")
    points = lines.lines(level)[0][0]
    return (np.empty(0), np.empty(0)) if points is None else view.unproject(*np.transpose(points))

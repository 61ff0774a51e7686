"""Finding a camera's pictures in its panorama, and in the pictures that were found before."""

from collections.abc import Sequence

import cv2
import numpy as np

from ptzd_calibration.checking.compare import Comparison, Reference
from ptzd_calibration.checking.picture import GreyPicture
from ptzd_calibration.checking.verdict import Aim
from ptzd_calibration.vision.atlas import Atlas, Fix, Marks, Sheet, sheet_of_panorama, view_of
from ptzd_calibration.vision.lens import Lens
from ptzd_calibration.vision.markers import Image
from ptzd_calibration.vision.matching import Features

_MOST_LEARNT = 60
_MARKS_KEPT = 400
_WELL_KNOWN = 30
_MUCH_CLOSER = 1.7
_MUCH_DETAIL = 60


class Locator:
    """A finder of pictures in one panorama. It learns features of longer zooms and of other light."""

    def __init__(self, panorama: Image, sheets: Sequence[Sheet] = ()) -> None:
        """Find the panorama's features, unless `sheets` gives those of an earlier locator of it."""
        self._panorama = panorama if panorama.ndim == 2 else cv2.cvtColor(panorama, cv2.COLOR_BGR2GRAY)
        self.sheets = list(sheets or [sheet_of_panorama(self._panorama)])
        """The panorama's, and then those that were learnt."""
        self._atlas = Atlas(self.sheets)
        self._news: Sheet | None = None
        self.was_blank = False

    @property
    def has_news(self) -> bool:
        """Whether the last picture that was found is worth learning."""
        return self._news is not None

    def locate(self, jpeg: bytes, lens: Lens, most_zoom: float, near: Aim | None) -> Aim | None:
        """Return the pose at which a JPEG was taken, or None if it is blank or cannot be found."""
        self._news, self.was_blank = None, True
        if (picture := GreyPicture.decode(jpeg)) is None or not picture.has_detail:
            return None
        self.was_blank = False
        marks = Marks.of(Features.of(picture.grey))
        fix = self._atlas.locate(marks, lens, most_zoom, near)
        if fix is None and near and near[2] > 2:  # its fine detail may crowd out all that the panorama has
            coarse = cv2.resize(picture.grey, None, fx=0.4, fy=0.4, interpolation=cv2.INTER_AREA)
            fix = self._atlas.locate(Marks.of(Features.of(coarse)), lens, most_zoom, near)
        if (fix := fix or (near and self._by_its_edges(picture, lens, near))) is None:
            return None
        is_new = fix.agreeing < _WELL_KNOWN or fix.aim[2] > _MUCH_CLOSER * fix.finest
        if is_new and len(marks.points) > 3 * _WELL_KNOWN:
            self._news = Sheet.of(marks, fix.aim, lens, _MARKS_KEPT)
        return fix.aim[0], fix.aim[1], min(max(fix.aim[2], 1.0), most_zoom)

    def learn(self) -> None:
        """Go by the last picture that was found, too, from now on."""
        if self._news:
            by_day, *learnt = self.sheets
            self.sheets = [by_day, *learnt[1 - _MOST_LEARNT :], self._news]
            self._atlas, self._news = Atlas(self.sheets), None

    def with_detail(self, aims: Sequence[Aim], lens: Lens) -> list[Aim]:
        """Pick the wide aims at which there is much to go by, well inside the picture."""
        return [
            aim for aim in aims if self._atlas.within(aim, lens.field(share=0.4) / 2).sum() >= _MUCH_DETAIL
        ]

    def _by_its_edges(self, picture: GreyPicture, lens: Lens, near: Aim) -> Fix | None:
        """Find a picture near an aim by comparing its edges with the panorama's.

        Edges keep their directions from day to night, as small features do not. But the zoom must be about known.
        """
        best = None
        for zoom in [near[2]] if near[2] < 1.05 else [near[2] * factor for factor in (1, 0.93, 1.07)]:
            aim = near[0], near[1], zoom
            expected = GreyPicture(np.asarray(view_of(self._panorama, aim, lens, picture.size), np.uint8))
            verdict = Comparison(picture, aim, lens.focal).locate(Reference(expected, aim))
            if verdict.found and (best is None or verdict.likeness > best[0]):
                best = verdict.likeness, (aim[0] + verdict.offset[0], aim[1] + verdict.offset[1], zoom)
        return best and Fix(best[1], 0)

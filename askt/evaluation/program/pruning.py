"""Remove the folders of results that are neither the best, nor on the front, nor failures."""

import re

from askt.errors import StorageError, UnavailableError
from askt.evaluation.background import log
from askt.evaluation.program.folders import Workdir
from askt.results.outputs import FOLDER_OUTPUT
from askt.sheets.writing import Pages
from askt.study.study import Study


class Pruning:
    """It follows the stored results, so a folder goes only once its result is safe."""

    def __init__(self, workdir: Workdir) -> None:
        self._workdir, self._cursor = workdir, ""
        self._kept: dict[int, str] = {}
        """The names of the folders of successes, by id."""

    def look(self, study: Study) -> None:
        try:
            self._note_news(study)
            # The leaders are read last, so that no result above is newer than they are.
            front = study.front() if len(study.objectives) > 1 else None
            leaders = [study.best, *([] if front is None else front or front.nearest_misses)]
            if study.summary().best_value is None:  # as in a sweep without an objective
                return
        except (StorageError, UnavailableError) as error:  # the next look catches up
            log.debug("%s", error)
            return
        for candidate in self._kept.keys() - {each.id for each in leaders if each is not None}:
            self._workdir.remove(candidate, self._kept.pop(candidate))

    def _note_news(self, study: Study) -> None:
        pages = Pages(study, since=self._cursor, arrays=False)
        for page in pages:
            for place, candidate in enumerate(page.ids.tolist()):
                folder = page.brief_outputs_at(place).get(FOLDER_OUTPUT)
                if page.failed[place]:
                    self._kept.pop(candidate, None)
                elif candidate > 0 and isinstance(folder, str):
                    self._kept[candidate] = re.split(r"[/\\]", folder)[-1]
        self._cursor = pages.cursor or ""

"""A study whose five guesses are out on a sheet, and that sheet filled in."""

import askt
from askt.rules.settings import Settings
from askt.rules.warm_start import WarmStart
from askt.sheets.cells import csv_lines
from askt.sheets.table import SheetFile
from askt.sheets.telling import Intent, study_table, tell_table
from askt.sheets.writing import candidate_rows, lending
from askt.study.locations import connect
from askt.study.study import Study

SPACE = askt.space.Space(
    {"width": askt.Float(0, 10), "ribs": askt.Int(1, 8), "alloy": askt.Choice(["al", "Stähle", "-O2", True, "007"])}
)
GUESSES = [[1.2345678901234567, 1, 0], [7.25, 2, 1], [0.000123456, 3, 2], [9.87654321, 4, 3], [5.5, 5, 4]]
CLEAN = """\
id,width,ribs,alloy,value,study
1,1.2345678901234567,1,al,1234.5,beam
2,7.25,2,Stähle,-0.001,beam
3,0.000123456,3,'-O2,,beam
4,9.87654321,4,true,1.234,beam
5,5.5,5,007,failed,beam
"""
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


class Sheet:
    def __init__(self, storage=None, name="beam", **settings):
        backend = connect(storage, create=True)
        settings = Settings(name, SPACE, 50, seed=1, **{"algorithm": "de"} | settings)
        self.run = backend.create(settings, WarmStart.checked(settings.goal, GUESSES), False)
        self.study = Study(backend, self.run)
        with lending(self.run, 5, 0) as batch:
            self.rows = list(candidate_rows(self.run, batch, 0))
        self.text = csv_lines(self.rows)

    def tell(self, content, decimal=None, sheet=None, **intent):
        file = SheetFile(content if isinstance(content, bytes) else content.encode(), "runs.csv", decimal, sheet)
        return tell_table(self.run, study_table(self.run, file), Intent(**intent))

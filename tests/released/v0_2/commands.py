"""A user's commands, written against release 0.2. It is never edited: every later release must answer them alike.

It holds exit codes, JSON and sheets, but not what is printed for people to read.
"""

import csv
import json
import multiprocessing
import os
import runpy
import shlex
import sys
from contextlib import suppress
from pathlib import Path

import openpyxl
from recording import Record

record = Record(__file__)
os.environ["ASKT_DB"] = "runs.db"


def main(arguments):
    sys.argv = ["askt", *arguments]
    runpy.run_module("askt", run_name="__main__")


def redirected(arguments):
    sys.stdin = Path("stdin.txt").open()  # noqa: SIM115
    for number, name in enumerate(["stdout.txt", "stderr.txt"], start=1):
        os.dup2(os.open(name, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), number)
    main(arguments)


def askt(line, code=0, *, stdin="", varying=()):
    """Run a command, and hold its answer if that is JSON. It is forked, since imports would take most of its time."""
    write("stdin.txt", stdin)
    process = multiprocessing.get_context("fork").Process(target=redirected, args=[shlex.split(line)])
    process.start()
    process.join()
    output, errors = Path("stdout.txt").read_text(), Path("stderr.txt").read_text()
    assert process.exitcode == code, f"askt {line} ended with {process.exitcode}: {output}{errors}"
    if "--json" not in line:
        return output
    record.hold(f"askt {line}", answer := json.loads(output), varying)
    return answer


def sheet(label, text):
    record.hold(label, text.splitlines())


def write(name, text):
    Path(name).write_text(text)


write("imports.toml", "budget = 9\nvariables.x = { low = 0, high = 1 }\n")
with suppress(SystemExit):
    main(["create", "imports.toml", "--db", "imports.db"])  # load what the forks will need

# A study file, and results by hand

BEAM = """
budget = 7
seed = 1
algorithm = "de"
objectives = { mass = "minimize" }
constraints = ["stress <= 250", "width >= ribs / 4"]
evaluated = "old.csv"
skip_outside = true
guess = [
    { width = 1, ribs = 1, alloy = "al" },
    { width = 2, ribs = 2, alloy = "ti" },
    { width = 3, ribs = 3, alloy = "al" },
    { width = 4, ribs = 4, alloy = "ti" },
    { width = 5, ribs = 5, alloy = "al" },
]
options = { population = 12 }

[variables]
width = { low = 0.5, high = 10, step = 0.5 }
ribs = { type = "int", low = 1, high = 8 }
alloy = { values = ["al", "ti"] }
"""
write("beam.toml", BEAM)
write("old.csv", "Width (mm);Ribs;Alloy;Mass;Stress\n9,5;1;al;20,5;260\n99;1;al;1;1\n")
askt("create beam.toml --json")
askt("create beam.toml", 4)
askt("front beam --json", 7)
askt("ask beam -n 3 --out runs.csv")
sheet("the sheet that was asked for", Path("runs.csv").read_text())
askt("ask beam -n 2 --json")
askt("release beam 5 --json")
sheet("the open candidates", askt("ask beam --again --decimal comma"))

HEADER = "id,width,ribs,alloy,mass,stress,study,notes\n"
write(
    "runs.csv", HEADER + "1,1,1,al,1.5,300,beam,new clamp\n2,2,2,ti,failed: the mesh broke,,beam,\n3,3,3,al,,,beam,\n"
)
askt("tell beam runs.csv --json")
write("runs.csv", HEADER + "1,1,1,al,1.75,300,beam,new clamp\n3,3.5,3,al,4.25,212,beam,\n")
askt("tell beam runs.csv --as-run", 4)
askt("tell beam runs.csv --correct --as-run --json")
askt("tell beam - --skip-conflicts --json", stdin="id;mass;stress\n1;9;9\n4;6,5;100\n")
cursor = askt("export beam --since start --json")["cursor"]

askt("correct beam 3 stress=200 --json")
askt("correct beam 4 failed --reason 'the gauge slipped' --json")
askt("add beam width=6 ribs=2 alloy=ti mass=7 stress=90 --json")
write("more.csv", "width,ribs,alloy,mass,stress\n7,2,al,8,80\n99,2,al,1,1\n")
askt("add beam more.csv --skip-outside --json")
askt("enqueue beam width=8 ribs=8 alloy=ti --json")
askt("ask beam -n 2 --out runs.xlsx")
book = openpyxl.load_workbook("runs.xlsx")
record.hold("the workbook that was asked for", [list(row) for row in book.active.values])
for row in (2, 3):
    book.active[f"E{row}"], book.active[f"F{row}"] = 10 + row, 50
book.save("runs.xlsx")
askt("tell beam runs.xlsx --json")

askt("best beam --json")
askt("status beam --json")
askt(f"export beam --since {cursor} --details --json", varying=["worker"])
sheet("the export", askt("export beam --imported"))
askt("export beam --details --out all.csv")
with Path("all.csv").open(newline="") as file:
    record.hold("the columns of the details", next(csv.reader(file)))

# Control

askt("pause beam --json")
askt("ask beam", 7)
askt("resume beam --json")
askt("extend beam 20 --json")
askt("workers beam 3 --json")
edited = BEAM.replace("stress <= 250", "stress <= 95").replace("{ width", "{ gap = 1, width")
write("beam.toml", edited + "gap = { low = 0, high = 5 }\n")
askt("create beam.toml --name beam-2 --from beam --assume gap=2 --json")
askt("copy beam --to other.db --json")
askt("backup backup.db --json")
askt("delete beam --yes --json")
askt("status beam", 3)
askt("list --db backup.db --json")

# A program, with a deck, patterns and two objectives

write("deck.inp", "{wall:.2f} {ribs:d}\n")
write(
    "simulate.sh",
    """read wall ribs < "$1"
[ "$ribs" != 3 ] || exit 1
echo "Total mass of the part: 99"
echo "Total mass of the part: $wall kg"
echo "reached in $ribs m"
echo "Peak stress (MPa) = ${ribs}.0D+01"
""",
)
write(
    "arm.toml",
    r"""
budget = 4
seed = 1
algorithm = "gde3"
objectives = { mass = "minimize", reach = "maximize" }
constraints = ["stress <= 45"]
guess = [{ wall = 1, ribs = 1 }, { wall = 2.5, ribs = 2 }, { wall = 3, ribs = 3 }, { wall = 4, ribs = 5 }]
options.population = 4
variables.wall = { low = 1, high = 9 }
variables.ribs = { type = "int", low = 1, high = 8 }

[run]
command = ["sh", "simulate.sh", "{input}"]
template = "deck.inp"
timeout = "1m"
time_limit = "1h"
workdir = "folders"

[run.patterns]
mass = 'Total mass of the part:'
reach = 'reached in (\S+) m'
""",
)
askt("run arm.toml --output-pattern 'stress=Peak stress (MPa) =' --json", varying=["reason"])
assert Path("folders/2/deck.inp").read_text() == "2.50 2\n"
assert json.loads(Path("folders/2/askt-parameters.json").read_text()) == {"wall": 2.5, "ribs": 2}
assert "reached in 2 m" in Path("folders/2/askt-stdout.txt").read_text()
askt("front arm --json")
sheet("the front", askt("front arm --csv"))
askt("ask arm", 8)

# Outputs that need no pattern: lines, JSON and a table, here in a result file

write(
    "forms.sh",
    """case $1 in
1) printf 'mass = 3.1\\nstress: 212 MPa\\ncells = 9\\n' ;;
2) echo '{"mass": 2.5, "stress": 260, "mesh": {"kind": "coarse"}}' ;;
3) printf 'step mass stress\\n1 3.4 190\\n2 3.3 200\\n' ;;
4) echo '{"failure": "no convergence"}' ;;
esac > "$2"
""",
)
write(
    "forms.toml",
    """
budget = 100
objectives = { mass = "minimize" }
constraints = ["stress <= 250"]
guess = [{ form = 1 }, { form = 2 }, { form = 3 }, { form = 4 }]
variables.form = { type = "int", low = 1, high = 4 }
""",
)
flags = "--budget 4 --algorithm de --seed 2 --workers 2 --patience 9 --give-up-after 0 --result out.txt"
askt(f"run forms.toml {flags} -- sh forms.sh {{form}} {{result}}")
results = askt("export forms --json", varying=["reason"])
assert "no convergence" in results[3]["reason"]

record.finish()

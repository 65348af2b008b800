# A user's script, written against release 0.1.0. It is never edited: every later release must run it.
set -eu
askt() { "$PYTHON" -m askt "$@"; }
holds() { "$PYTHON" -S -c "import json, sys; it = json.load(sys.stdin); assert $1, it"; }
ends_with() { code=0; wanted=$1; shift; "$@" || code=$?; [ "$code" = "$wanted" ]; }

export ASKT_DB=runs.db
cat > beam.toml <<'END'
budget = 8
seed = 1
algorithm = "de"
direction = "minimize"
guess = { width = 2.0, ribs = 4, alloy = "ti" }
options.population = 4
variables.width = { low = 0.1, high = 10, log = true }
variables.ribs = { type = "int", low = 1, high = 8 }
variables.alloy = { type = "choice", values = ["al", "ti"] }
END

askt create beam.toml --exist-ok
askt ask beam -n 2 --constraints 1 --out sheet.csv
[ "$(head -n 1 sheet.csv | tr -d '\r')" = id,width,ribs,alloy,value,constraint_1,study ]
printf 'id,value,constraint_1\n1,0.01,-1\n2,failed: the mesh broke,\n' | askt tell beam -
printf 'id,value,constraint_1\n1,3,-1\n' > other.csv
ends_with 4 askt tell beam other.csv
askt run beam.toml --workers 2 --timeout 60 --constraints 1 -- sh -c 'echo starting; echo {width} -1'
askt extend beam 10
askt run beam --pattern 'mass =' --constraint-pattern 'excess =' -- sh -c 'echo mass = {ribs}; echo excess = -2'
askt best beam --json | holds 'it["value"] == 0.01 and it["params"] == {"width": 2.0, "ribs": 4, "alloy": "ti"}'
askt list --json | holds '[(each["name"], each["evaluations"], each["failures"]) for each in it] == [("beam", 10, 1)]'
askt export beam --out all.csv
head -n 1 all.csv | grep -q '^id,width,ribs,alloy,value,constraint_1,feasible,failed,reason'
[ "$(wc -l < all.csv)" -eq 11 ]
ends_with 8 askt ask beam

"""Mesh the arm's outline, from case/geometry.par, with eight-node shells. It writes mesh.inp."""

from pathlib import Path

ALONG, ACROSS = 12, 2
"""Elements."""

lines = Path("case/geometry.par").read_text().splitlines()
size = {name.strip(): float(value) for name, _, value in (line.partition("=") for line in lines) if value}


def height(share: float) -> float:
    """The parabola through the heights at the root, the middle and the tip."""
    root, middle, tip = size["root"], size["middle"], size["tip"]
    return root + share * (4 * middle - 3 * root - tip) + share**2 * 2 * (root - 2 * middle + tip)


def node(i: int, j: int) -> int:
    return 1 + i * (2 * ACROSS + 1) + j


deck = ["*NODE, NSET=NALL"]
for i in range(2 * ALONG + 1):
    for j in range(0, 2 * ACROSS + 1, 1 + i % 2):
        share = i / (2 * ALONG)
        deck.append(f"{node(i, j)}, {share * size['length']:.6f}, {(j / (2 * ACROSS) - 0.5) * height(share):.6f}, 0")

deck.append("*ELEMENT, TYPE=S8R, ELSET=ARM")
CORNERS_AND_SIDES = [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)]
for element in range(ALONG * ACROSS):
    i, j = (2 * each for each in divmod(element, ACROSS))
    deck.append(", ".join(map(str, [element + 1, *(node(i + a, j + b) for a, b in CORNERS_AND_SIDES)])))

deck += ["*NSET, NSET=ROOT", *(str(node(0, j)) for j in range(2 * ACROSS + 1))]
deck += ["*NSET, NSET=TIP", *(str(node(2 * ALONG, j)) for j in range(2 * ACROSS + 1))]
Path("mesh.inp").write_text("\n".join(deck) + "\n")
print(f"elements = {ALONG * ACROSS}")

from pathlib import Path

import pytest

from tests.errands.player import errands_in

FILES = [path for path in sorted(Path(__file__).parent.glob("*.txt")) if path.stem != "unmet"]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
async def test_every_errand_holds(stage, path):
    errands, faults = errands_in(path), []
    for errand in errands:
        if step := await stage.fault_in(errand):
            faults.append("\n".join([errand.title, *stage.log, f"  ^ {step}"]))
    assert errands
    assert not faults, "\n\n".join(faults)

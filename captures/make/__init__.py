"""The script that makes the samples and the lessons' captures, the same bytes each time."""

from pathlib import Path

from captures import INDEX, LESSONS, SAMPLES
from captures.make import lessons, samples


def files() -> dict[Path, bytes]:
    made, index = {}, ""
    for name, scene in samples.scenes():
        made[SAMPLES / (name + scene.suffix)] = scene.render()
        index += f"{name}{scene.suffix}\t{scene.description}\n"
    for name, scene in lessons.scenes():
        made[LESSONS / (name + scene.suffix)] = scene.render()
    return made | {SAMPLES / INDEX: index.encode()}

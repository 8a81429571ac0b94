"""Every section, in the manual's order, and the function that runs it, given a ``Report``."""

SECTIONS = {
    "speed.identification": "speed.identification:measure",
    "speed.reading": "speed.reading:measure",
    "stress": "stress:measure",
}

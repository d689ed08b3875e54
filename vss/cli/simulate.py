"""`vss simulate`: write a scenario's frame, with the truth beside it."""

from pathlib import Path
from typing import Annotated

import typer

from vss.cli.console import complain, say
from vss.model.errors import InputError


def simulate(
    source: Annotated[
        str | None, typer.Argument(metavar="PRESET|SCENARIO.toml", help="Without it, the presets are listed.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The frame, as .npz or .mat; or the scenario itself, as .toml."),
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Takes the place of the scenario's seed.")] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="PATH=VALUE", help="Change a value, in SI units: --set sir_db=-30. Repeatable."),
    ] = None,
) -> None:
    """Simulate a frame from a preset or a scenario file."""
    from vss.evaluation.export import truth_entries
    from vss.evaluation.headlines import pedestrian_range, ratios
    from vss.files.writing.output import atomic_output
    from vss.files.writing.results import write_frame
    from vss.simulation import scene
    from vss.simulation.fields import storage
    from vss.simulation.presets import PRESETS, find_scenario
    from vss.simulation.preview import insight

    if source is None and output is None:
        for name, preset in PRESETS.items():
            say(f"{name:<23}{preset.description}")
        return
    if source is None:
        raise InputError(f"Name a scenario file or a preset: {', '.join(PRESETS)}.")
    scenario = find_scenario(source).replace(dict(map(storage.parse_assignment, changes or ())))
    if seed is not None:
        scenario = scenario.replace({"seed": seed})
    if output is None:
        raise InputError("Say where the frame goes: -o FRAME.npz.")
    if output.suffix.lower() == ".toml":
        with atomic_output(output, [source]) as file:
            file.write(scenario.to_toml().encode())
        say(f"Wrote the scenario to {output}.")
        return

    simulated = scene.simulate(scenario)
    write_frame(output, simulated.frame, truth_entries(simulated), [source])
    figures, shape = insight.figures(scenario), " × ".join(map(str, simulated.frame.samples.shape))
    say(
        f"Wrote {output}: {shape} samples, objects: {simulated.object_count}, "
        f"bursts: {len(simulated.bursts)}, samples hit: {figures.share_hit:.0%}, seed: {scenario.seed}."
    )
    if (sight := pedestrian_range(scenario)) is not None:
        levels = ratios(simulated)
        follow = {"SNR": levels.snr_db, "SIR": levels.sir_db}
        shown = "".join(f"{name}: {value:.1f} dB. " for name, value in follow.items() if value is not None)
        limit = ", where the band ends" * sight.limited
        say(f"{shown}Without interference a pedestrian is seen to {sight.metres:.0f} m{limit}.")
    for note in insight.notes(scenario):
        complain("note", f"{note.title}. {note.text}")

"""`cds ports`, `cds doctor` and `cds emulate`."""

import re
import signal
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from cds.cli import options
from cds.errors import InputError

if TYPE_CHECKING:
    from simulator.emulators import Emulation

app = typer.Typer()


@app.command()
def ports(as_json: options.JsonOption = False) -> None:
    """List this computer's serial ports, without opening any."""
    from cds.cli.output import print_json, print_table, say
    from drivers.transport.ports import find_ports

    found = [asdict(port) for port in find_ports()]
    if as_json:
        print_json({"ports": found})
    elif found:
        rows = ([cell or "" for cell in port.values()] for port in found)
        print_table("", ["port", "description", "USB id", "serial number", "likely driver"], rows)
    else:
        say("No serial ports were found. `cds emulate` serves emulated ones.")


@app.command()
def doctor(
    rig_file: Annotated[Path, typer.Argument(metavar="RIG.toml", show_default=False)],
    method: Annotated[
        str | None, typer.Option("--method", "-m", help="Also check that it can run this method.")
    ] = None,
    assignments: options.SetOption = None,
    traffic_log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write down every byte to and from the devices.")
    ] = None,
    make_safe: Annotated[
        bool, typer.Option("--make-safe", help="First turn off its heat and fuel, as is needed after a crash.")
    ] = False,
    as_json: options.JsonOption = False,
) -> None:
    """Talk to each device of a rig, and list all that is wrong, hot zones and flowing fuel included.

    No setpoint is changed unless you ask.
    """
    from cds.acquisition.run.injection_cycle import close_rig, connect_and_shut_down
    from cds.acquisition.run.ownership import owning
    from cds.acquisition.run.rig_checks import channel_problems, conditions_for
    from cds.cli.output import print_json, say, tell
    from cds.formats.method_files import load_method
    from cds.formats.text.decoding import read_text
    from drivers import load_rig
    from drivers.rig_operations import diagnose
    from drivers.safety import BY_HAND, NOT_SAFE, read_hazards

    options.check_output_path(traffic_log)
    if assignments and not method:
        raise InputError("--set needs --method")
    rig = load_rig(read_text(rig_file), str(rig_file), traffic_log=traffic_log)
    wanted = load_method(method, options.parse_assignments(assignments)).method if method else None
    conditions = conditions_for(wanted, rig) if wanted else None
    with owning(rig):
        try:
            report = connect_and_shut_down(rig) if make_safe else read_hazards(rig)
            faults = (channel_problems(wanted, rig) if wanted else []) + diagnose(rig, conditions)
        finally:
            close_rig(rig)
    unknown = report.lines("unknown")
    if make_safe:
        problems = [NOT_SAFE, *report.unsafe, *faults] if report.unsafe else faults
    else:
        problems = [*(f"{line}. It is ON: --make-safe turns it off" for line in report.lines("on")), *faults, *unknown]
        problems += ["heat or fuel may be on, since not every controller could be read"] if unknown else []
    problems = list(dict.fromkeys(problems))
    devices = [device.name for device in rig.devices]
    if make_safe and not report.unsafe and not report.by_hand:
        tell("Heat and fuel are off. The carrier gas is left on.")
    if as_json:
        listing = {"devices": devices, "problems": problems, "hazards": [asdict(each) for each in report.hazards]}
        print_json({"rig": rig.name, "simulated": rig.simulated, **listing})
        raise typer.Exit(1 if problems else 0)
    if problems:
        say("\n  ".join([f"{rig.name}: {len(problems)} problem{'s' * (len(problems) > 1)}", *problems]))
    else:
        say("\n  ".join([f"{rig.name}: nothing is wrong{f' for {method}' if method else ''}", *devices]))
    off = "Turned off, and read back" if make_safe else "These report that they are off"
    for heading, lines in ((off, report.lines("off")), (BY_HAND, report.by_hand)):
        if lines:
            say("\n  ".join([f"{heading}:", *lines]))
    raise typer.Exit(1 if problems else 0)


@app.command()
def emulate(
    sequence: Annotated[Path, typer.Argument(metavar="SEQUENCE", show_default=False)],
    method: options.MethodOption,
    out: Annotated[Path, typer.Option(metavar="RIG.toml", help="Appears once all the devices are being served.")],
    speed: Annotated[float, typer.Option(help="At most so many times as fast as real time.")] = 1,
    assignments: options.SetOption = None,
    seed: Annotated[int, typer.Option(min=0, help="The seed of the simulator's noise.")] = 0,
    transport: Annotated[
        Literal["pty", "socket"] | None, typer.Option(help="[default: pty, but socket on Windows]")
    ] = None,
    meter: Annotated[
        Literal["keithley-6485", "hp-34401a", "dataq-di-2008", "hp-35900e"] | None,
        typer.Option(help="[default: keithley-6485 for an FID, hp-34401a for a TCD]"),
    ] = None,
    sampler: Annotated[
        Literal["sielc", "vici", "own-gc"], typer.Option(help="own-gc is a GC that runs its own method and vial list.")
    ] = "sielc",
    gc: Annotated[
        Literal["inficon-fusion"] | None, typer.Option(help="A whole GC on a loopback port, instead of serial devices.")
    ] = None,
    realistic: Annotated[
        bool, typer.Option("--realistic", help="Give the signal the imperfections of a real GC's.")
    ] = False,
    second_detector: Annotated[bool, typer.Option("--second-detector", help="Both an FID and a TCD.")] = False,
    free_running: Annotated[
        bool, typer.Option("--free-running", help="Do not wait for the host, just as real devices do not.")
    ] = False,
    faults: Annotated[
        list[str] | None, typer.Option("--fault", metavar="KIND[@INJECTION]", help="A fault for the GC to suffer.")
    ] = None,
    line_faults: Annotated[
        list[str] | None,
        typer.Option("--line-fault", metavar="DEVICE:KIND[:SECONDS]", help="A line fault, so far into the first run."),
    ] = None,
    device_faults: Annotated[
        list[str] | None,
        typer.Option(
            "--device-fault",
            metavar="DEVICE:KIND[=VALUE][:SECONDS]",
            help="A fault of a device, such as fid-meter:leakage=2 or hydrogen:power-cycle:30.",
        ),
    ] = None,
) -> None:
    """Serve emulated devices on serial ports, with the sequence's vials loaded, until stopped."""
    serial_only = {"--transport": transport, "--meter": meter, "--sampler": sampler != "sielc", "--fault": faults}
    serial_only |= {"--second-detector": second_detector, "--realistic": realistic}
    if gc and (flag := next((flag for flag, value in serial_only.items() if value), None)):
        raise InputError(f"{flag} is for the serial devices, and does not go with --gc")
    with _until_stopped():
        _clear_earlier_rig_file(out)
        from cds.acquisition.run.ownership import ColumnLoaded
        from cds.acquisition.run.tray import fill_streams, fill_tray
        from cds.cli.output import tell
        from cds.formats.atomic import atomic_write
        from cds.formats.method_files import load_method
        from cds.formats.sequences.sheet import read_sequence
        from cds.formats.simulator_tables import load_library
        from drivers import load_rig
        from simulator import Imperfections
        from simulator.emulators import serve, serve_fusion

        loaded = load_method(method, options.parse_assignments(assignments))
        rows = read_sequence(sequence, loaded.method, defaults=loaded.inputs)
        streams, vials = (fill_streams(loaded.method, rows), {}) if gc else ({}, fill_tray(loaded.method, rows))
        if not (streams or vials):
            problems = [problem for row in rows for problem in row.problems]
            raise InputError("\n".join([f"{sequence}: no usable row names a `vial`, so the tray is empty", *problems]))
        server: AbstractContextManager[Emulation[Any]]
        if gc:
            server = serve_fusion(loaded.method, streams, speed=speed, seed=seed, free_running=free_running)
        else:
            server = serve(
                loaded.method.run_conditions,
                vials,
                speed=speed,
                seed=seed,
                faults=faults or (),
                library=load_library(),
                transport=transport,
                free_running=free_running,
                meter=meter,
                sampler=sampler,
                second_detector=second_detector,
                order=[row.vial for row in rows if row.vial and not row.problems for _ in range(row.sample.injections)],
                imperfections=Imperfections.realistic() if realistic else None,
            )
        with server as emulation:
            for text in line_faults or ():
                _plan_line_fault(emulation, text)
            for text in device_faults or ():
                _plan_device_fault(emulation, text)
            ColumnLoaded(load_rig(emulation.rig_text, str(out))).clear()  # a new GC, even on the last one's ports
            with atomic_write(out) as file:
                file.write(emulation.rig_text.encode())
            tell(f"Serving {', '.join(emulation.rack.devices)}. Stop with Ctrl-C. In another terminal:")
            settings = [word for assignment in assignments or () for word in ("--set", assignment)]
            words = ["cds", "run", str(sequence), "--method", method, *settings, "--instrument", str(out)]
            tell("  " + " ".join(f'"{word}"' if " " in word else word for word in words))
            while not emulation.stopped.is_set():
                time.sleep(0.1)


@contextmanager
def _until_stopped() -> Iterator[None]:
    """Being told to stop is this command's good end. A job started in the background has SIGINT ignored."""
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
    earlier = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        yield
    except KeyboardInterrupt:
        pass
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _clear_earlier_rig_file(out: Path) -> None:
    """So that whoever waits for the file does not take the last emulator's ports for this one's."""
    options.check_output_path(out)
    if out.is_file():
        with out.open("rb") as file:
            start = file.read(4096)
        if start.strip() and b"[emulation]" not in start:
            raise InputError(f"{out}: exists, and is no emulator's rig file. Give --out another name, or delete it")
        out.unlink()


def _plan_line_fault(emulation: "Emulation[Any]", text: str) -> None:
    from simulator.emulators.cable import LINE_FAULTS

    parts = re.fullmatch(r"([\w-]+):([\w-]+)(?::(\d{1,6}(?:\.\d+)?))?", text.strip().lower(), re.ASCII)
    if not parts or not (kind := next((kind for kind in LINE_FAULTS if kind == parts[2]), None)):
        raise InputError(f"--line-fault {text}: write it as DEVICE:KIND:SECONDS. The kinds: {', '.join(LINE_FAULTS)}")
    emulation.line_fault(parts[1], kind, into_run_s=float(parts[3]) if parts[3] else None)


def _plan_device_fault(emulation: "Emulation[Any]", text: str) -> None:
    number = r"\d{1,6}(?:\.\d+)?"
    parts = re.fullmatch(rf"([\w-]+):([\w-]+)(?:=(-?{number}))?(?::({number}))?", text.strip().lower(), re.ASCII)
    if not parts:
        raise InputError(f"--device-fault {text}: write it as DEVICE:KIND, DEVICE:KIND=VALUE or DEVICE:KIND:SECONDS")
    value, into_run_s = (None if part is None else float(part) for part in (parts[3], parts[4]))
    emulation.device_fault(parts[1], parts[2], value, into_run_s=into_run_s)

"""Runs the wrappers' tests in a real Galaxy on loopback. Start it with the Python that has the tools."""

import argparse
import json
import os
import secrets
import signal
import socket
import subprocess
import sys
import sysconfig
import tempfile
import time
import venv
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from xml.sax.saxutils import quoteattr

WRAPPERS = Path(__file__).resolve().parent
PACKAGES = [f"{name}==26.1.2" for name in ("galaxy-app", "galaxy-web-apps", "galaxy-config")]
START_SECONDS = 900


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "environment", type=Path, help="Galaxy's virtual environment, made if missing (1.1 GB)"
    )
    parser.add_argument("tools", nargs="*", help="default: all")
    options = parser.parse_args()
    wrappers = [WRAPPERS / f"{name}.xml" for name in options.tools] or sorted(WRAPPERS.glob("PhosLoc*.xml"))
    if missing := [wrapper.stem for wrapper in wrappers if not wrapper.is_file()]:
        parser.error(f"no wrapper for {', '.join(missing)}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    environment = options.environment.resolve()
    install_galaxy(environment)
    key = secrets.token_hex(16)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        with running_galaxy(environment, configure(environment, folder, wrappers, key)) as url:
            return run_tests(environment, folder, wrappers, url, key)


def install_galaxy(environment: Path) -> None:
    if not (environment / "bin/galaxy-web").exists():
        venv.create(environment, with_pip=True)
        subprocess.run([environment / "bin/pip", "install", "-q", *PACKAGES], check=True)


def configure(environment: Path, folder: Path, wrappers: list[Path], key: str) -> Path:
    """Settings for a Galaxy that fetches nothing, and finds the tools on PATH."""

    def database(name: str) -> str:
        # On a busy machine, SQLite's usual five seconds of patience are too few.
        return f"sqlite:///{folder}/{name}.sqlite?isolation_level=IMMEDIATE&timeout=300"

    upload = next(environment.glob("lib/*/site-packages/galaxy/tools/bundled/data_source/upload.xml"))
    entries = "".join(f"<tool file={quoteattr(str(path))}/>" for path in (upload, *wrappers))
    (folder / "tools.xml").write_text(f"<toolbox>{entries}</toolbox>")
    (folder / "sheds.xml").write_text("<tool_sheds/>")
    switched_off = (
        "conda_auto_init",
        "conda_auto_install",
        "involucro_auto_init",
        "enable_mulled_containers",
    )
    settings = {
        "data_dir": str(folder / "data"),
        "database_connection": database("galaxy"),
        "managed_config_dir": str(folder / "managed"),
        "tool_config_file": str(folder / "tools.xml"),
        "tool_sheds_config_file": str(folder / "sheds.xml"),
        "id_secret": secrets.token_hex(16),
        "bootstrap_admin_api_key": key,
        "dependency_resolvers": [],
        "gtn_database_refresh_interval": 0,
        # Without its task worker, Galaxy loads itself anew for every upload and for every output.
        "enable_celery_tasks": True,
        "metadata_strategy": "directory_celery",
        "amqp_internal_connection": f"sqlalchemy+{database('control')}",
        "celery_conf": {"result_backend": f"db+{database('results')}"},
        **dict.fromkeys(switched_off, False),
    }
    (folder / "galaxy.yml").write_text(json.dumps({"galaxy": settings}))
    return folder / "galaxy.yml"


@contextmanager
def running_galaxy(environment: Path, configuration: Path) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    print("Starting Galaxy ...", flush=True)
    web = ["galaxy-web", "-c", str(configuration), "-b", f"127.0.0.1:{port}"]
    worker = [
        "celery",
        "-A",
        "galaxy.celery",
        "worker",
        "--pool",
        "threads",
        "-c",
        "2",
        "-Q",
        "galaxy.internal,galaxy.external",
    ]
    with started(web, environment, configuration) as server:
        if not wait_for(server, port):
            sys.exit(
                f"{configuration.with_name('galaxy-web.log').read_text()[-5000:]}\nGalaxy did not start."
            )
        # The worker needs the database that the server has made.
        with started(worker, environment, configuration):
            yield f"http://127.0.0.1:{port}"


@contextmanager
def started(command: list[str], environment: Path, configuration: Path) -> Iterator[subprocess.Popen[bytes]]:
    # Galaxy's own Python comes first, for its scripts.
    path = os.pathsep.join([str(environment / "bin"), sysconfig.get_path("scripts"), os.environ["PATH"]])
    with configuration.with_name(f"{command[0]}.log").open("w") as log:
        process = subprocess.Popen(
            command,
            cwd=configuration.parent,
            env=os.environ | {"PATH": path, "GALAXY_CONFIG_FILE": str(configuration)},
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(process.pid, signal.SIGTERM)
            process.wait(30)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def wait_for(server: subprocess.Popen[bytes], port: int) -> bool:
    deadline = time.monotonic() + START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=5):
            return True
        time.sleep(1)
    return False


def run_tests(environment: Path, folder: Path, wrappers: list[Path], url: str, key: str) -> int:
    report = folder / "report.json"
    command = [
        environment / "bin/galaxy-tool-test",
        "-u",
        url,
        "-a",
        key,
        "--test-data",
        WRAPPERS / "test-data",
    ]
    subprocess.run([*command, "--parallel-tests", "2", "--output-json", report], cwd=folder, check=False)
    tests = json.loads(report.read_text())["tests"] if report.exists() else []
    failed = [test for test in tests if test["data"]["status"] != "success"]
    for test in failed:
        print(json.dumps(test, indent=2))
    # Galaxy passes over a wrapper that it cannot load.
    tested = {test["data"].get("tool_id") for test in tests}
    untested = [wrapper.stem for wrapper in wrappers if f"openms_{wrapper.stem.lower()}" not in tested]
    for name in untested:
        print(f"No test of {name} was run.")
    print(f"{len(tests) - len(failed)} passed, {len(failed) + len(untested)} failed")
    return int(bool(failed or untested))


if __name__ == "__main__":
    sys.exit(main())

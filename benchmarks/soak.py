"""Mixed requests from many clients against a service on loopback, whose processes are killed along the way.

    python benchmarks/soak.py
    python benchmarks/soak.py --database-url postgresql://... --broker-url redis://...

Give it only servers that hold nothing of value. Kills fall in the first half, so that the second half shows whether
memory is level. Exits with 1 if anything acknowledged is lost, doubled or unfinished, or if memory grows.
"""

import argparse
import json
import os
import random
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import psutil

ROUTE = "/v1/assessments"
MIX = {"send": 40, "job": 10, "retry": 5, "bad": 5, "get": 25, "list": 8, "signal": 4, "stats": 2, "plot": 1}
MAX_GROWTH = 1.1


class Stack:
    """The service's processes, restarted as a supervisor would."""

    def __init__(self, folder, arguments):
        self.folder = folder
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("ECGGATE_")}
        self.environment |= {"ECGGATE_DATA_DIR": str(folder / "data"), "ECGGATE_ANALYSIS_PROCESSES": "1"}
        for name in ("database_url", "broker_url", "storage_url"):
            self.environment[f"ECGGATE_{name.upper()}"] = getattr(arguments, name) or ""
        with socket.create_server(("127.0.0.1", 0)) as listener:
            self.port = listener.getsockname()[1]
        self.commands = [["serve", f"--port={self.port}", "--workers=2"], ["worker"]]
        self.roots = []

    def run(self, *words):
        return subprocess.check_output([sys.executable, "-m", "ecggate", *words], env=self.environment, text=True)

    def start(self):
        self.roots = [self._launch(command) for command in self.commands]

    def processes(self):
        return [each for root in self.roots for each in (root, *root.children(recursive=True))]

    def kill_some(self, number, rng):
        """In turn: any one process, all of the API, all of the worker."""
        root = self.roots[number % 3 - 1]
        victims = [root, *root.children(recursive=True)] if number % 3 else [rng.choice(self.processes())]
        kill(victims)
        if victims[0] in self.roots:
            victims[0].wait()
        for index, root in enumerate(self.roots):
            while root.poll() is not None and index == 0 and self._port_is_taken():
                time.sleep(0.2)
            if root.poll() is not None:
                self.roots[index] = self._launch(self.commands[index])

    def memory_mb(self):
        return (
            sum(getattr(each.memory_full_info(), "pss", 0) or each.memory_info().rss for each in self.processes()) / 1e6
        )

    def _launch(self, command):
        with (self.folder / "log").open("a") as log:
            return psutil.Popen([sys.executable, "-m", "ecggate", *command], env=self.environment, stderr=log)

    def _port_is_taken(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        with suppress(ValueError, OSError):  # the sender was killed
            event = json.loads(self.rfile.read(int(self.headers["content-length"])))
            self.server.events.add((event["data"]["id"], self.headers["webhook-id"]))
            self.send_response_only(204)
            self.end_headers()


class Clients:
    """Each retries until it has an answer, as a tablet would."""

    def __init__(self, http, samples):
        self.http, self.samples = http, samples
        self.acknowledged = []  # (request number, assessment id)
        self.answers, self.faults = [], []

    def call(self, method, path, expected, **request):
        for _ in range(600):
            try:
                response = self.http.request(method, path, **request)
                self.answers.append(response.status_code)
                if response.status_code != 503:
                    if response.status_code not in expected:
                        self.faults.append(f"{method} {path} gave {response.status_code}")
                    return response
            except httpx.TransportError:
                self.answers.append("no answer")
            time.sleep(1)
        raise TimeoutError("The service did not come back.")

    def send(self, number, headers=()):
        headers = {"Idempotency-Key": str(number), **dict(headers)}
        content = self.samples[number % len(self.samples)]
        response = self.call("POST", ROUTE, (201, 202), content=content, headers=headers, params={"reference": number})
        self.acknowledged.append((number, response.json().get("id")))

    def act(self, number):
        rng = random.Random(number)
        (action,) = rng.choices(list(MIX), list(MIX.values())) if self.acknowledged else ["send"]
        if action in ("send", "job"):
            self.send(number, headers={"Prefer": "respond-async"} if action == "job" else {})
            return
        earlier, assessment_id = rng.choice(self.acknowledged)
        if action == "retry":
            self.send(earlier)
        elif action == "bad":
            self.call("POST", ROUTE, (415, 422), content=rng.choice(self.samples)[:1000])
        else:
            one = f"{ROUTE}/{assessment_id}"
            paths = {"get": one, "signal": f"{one}/signal", "plot": f"{one}/plot.png", "list": ROUTE}
            self.call("GET", paths.get(action, "/v1/stats"), (200, 409) if action == "plot" else (200,))

    def everything(self):
        page = {"next": ""}
        while page["next"] is not None:
            page = self.call("GET", ROUTE, (200,), params={"limit": 1000, "cursor": page["next"]}).json()
            yield from page["items"]


def soak(stack, clients, arguments):
    """Gives the memory in use at points through the second half."""
    rng, memory_mb = random.Random(1), []
    with ThreadPoolExecutor(arguments.clients) as threads:
        work = [threads.submit(clients.act, number) for number in range(arguments.requests)]
        for number in range(arguments.kills):
            wait([work[len(work) * (number + 1) // (2 * arguments.kills)]])
            stack.kill_some(number, rng)
        for percent in range(65, 100, 5):
            wait([work[len(work) * percent // 100]])
            memory_mb.append(round(stack.memory_mb()))
    for each in work:
        each.result()
    return memory_mb


def verify(clients, events):
    """What is wrong once jobs and webhooks have had five minutes to finish."""
    for _ in range(300):
        waiting = (f"{ROUTE}?status=queued", f"{ROUTE}?status=running", "/v1/deliveries")
        if not any(clients.call("GET", path, (200,)).json()["items"] for path in waiting):
            break
        time.sleep(1)
    stored, promised = list(clients.everything()), set(clients.acknowledged)
    checks = {
        "each is stored exactly once": sorted((int(each["reference"]), each["id"]) for each in stored)
        == sorted(promised),
        "a retry got the same id": len(promised) == len(dict(promised)),
        "each is done": all(each["status"] == "done" for each in stored),
        "each was counted once": clients.call("GET", "/v1/stats", (200,)).json()["total"] == len(stored),
        "each has one webhook id": sorted(each for each, _ in events) == sorted(each["id"] for each in stored),
    }
    with ThreadPoolExecutor(8) as threads:
        signals = [f"{ROUTE}/{assessment_id}/signal?end_s=0.01" for _, assessment_id in promised]
        list(threads.map(lambda path: clients.call("GET", path, (200,)), signals))
    return [f"not true: {name}" for name, holds in checks.items() if not holds] + clients.faults


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name, default in (("requests", 10_000), ("clients", 32), ("kills", 9)):
        parser.add_argument(f"--{name}", type=int, default=default)
    for name in ("database", "broker", "storage"):
        parser.add_argument(f"--{name}-url")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as name, ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as receiver:
        stack, site, receiver.events = Stack(Path(name), arguments), f"soak-{uuid.uuid4()}", set()
        threading.Thread(target=receiver.serve_forever, daemon=True).start()
        key = stack.run("keys", "create", f"--site={site}", "--role=admin").strip()
        stack.run("webhooks", "add", f"--site={site}", f"http://127.0.0.1:{receiver.server_port}/")
        stack.run("sample", f"{name}/samples")
        samples = [path.read_bytes() for path in sorted(Path(name, "samples").iterdir())]
        address, headers = f"http://127.0.0.1:{stack.port}", {"Authorization": f"Bearer {key}"}
        clients = Clients(httpx.Client(base_url=address, headers=headers, timeout=120), samples)
        stack.start()
        try:
            started = time.perf_counter()
            memory_mb = soak(stack, clients, arguments)
            print(f"{arguments.requests} requests, {arguments.kills} kills, {time.perf_counter() - started:.0f} s")
            print(f"answers: {dict(Counter(clients.answers))}\nmemory from 65% to 95%, MB: {memory_mb}")
            faults = verify(clients, receiver.events)
            print(f"acknowledged: {len(set(clients.acknowledged))}")
        finally:
            kill(stack.processes())
    if statistics.mean(memory_mb[-2:]) > MAX_GROWTH * statistics.mean(memory_mb[:2]):
        faults.append("memory grew")
    print("\n".join(faults[:20]) or "Nothing was lost, doubled or left unfinished.")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()

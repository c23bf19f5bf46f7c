#!/usr/bin/env python3
"""Streams counts from standard input to a Heartwire server, and loses none when the link breaks.

Run ./generate once, then:

    python3 patch.py --rate 360 --device patch-2 < counts.txt

The input is whole numbers separated by white space. A token is taken from HEARTWIRE_TOKEN.
"""

import argparse
import itertools
import os
import random
import sys
import threading
import time
import uuid
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path

import grpc

sys.path.insert(0, str(Path(__file__).parent / "gen"))
from heartwire.v1 import ecg_pb2 as pb  # noqa: E402
from heartwire.v1.ecg_pb2_grpc import EcgServiceStub  # noqa: E402

MESSAGE_SECONDS = 0.25
BUFFER_SECONDS = 30 * 60
FIRST_PAUSE_SECONDS = 0.1
LONGEST_PAUSE_SECONDS = 5.0
KEEPALIVE = [("grpc.keepalive_time_ms", 20_000), ("grpc.http2.max_pings_without_data", 0)]
RECONNECT = [("grpc.max_reconnect_backoff_ms", int(1000 * LONGEST_PAUSE_SECONDS))]
TEMPORARY = {
    grpc.StatusCode.UNAVAILABLE,
    grpc.StatusCode.DEADLINE_EXCEEDED,
    grpc.StatusCode.RESOURCE_EXHAUSTED,
    grpc.StatusCode.INTERNAL,
    grpc.StatusCode.UNKNOWN,
    grpc.StatusCode.CANCELLED,
}


def end_of(message: pb.StreamRequest) -> int:
    return message.first_sample + len(message.samples)


class Backlog:
    """The messages that the server has not acknowledged. When it is full, the input waits."""

    def __init__(self) -> None:
        self.failure: ValueError | None = None
        self._changed = threading.Condition()
        self._messages: deque[pb.StreamRequest] = deque()
        self._dropped = 0  # messages acknowledged, so the number of the first one held
        self._finished = False
        self._stream = 0

    def fill(self, counts: Iterator[int], message_samples: int) -> None:
        try:
            for first in itertools.count(0, message_samples):
                samples = list(itertools.islice(counts, message_samples))
                if not samples:
                    break
                with self._changed:
                    self._changed.wait_for(lambda: len(self._messages) < BUFFER_SECONDS / MESSAGE_SECONDS)
                    self._messages.append(pb.StreamRequest(first_sample=first, samples=samples))
                    self._changed.notify_all()
        except ValueError as error:
            self.failure = error
        with self._changed:
            self._finished = True
            self._changed.notify_all()

    def acknowledge(self, next_sample: int) -> None:
        with self._changed:
            while self._messages and end_of(self._messages[0]) <= next_sample:
                self._messages.popleft()
                self._dropped += 1
            self._changed.notify_all()

    def resend(self) -> Iterator[pb.StreamRequest]:
        """Returns all that is held and all that follows, and ends the previous stream's iterator."""
        with self._changed:
            self._stream += 1
            self._changed.notify_all()
            return self._follow(self._stream)

    def _follow(self, stream: int) -> Iterator[pb.StreamRequest]:
        number = 0
        while True:
            with self._changed:
                index = max(number - self._dropped, 0)
                if stream != self._stream or (self._finished and index == len(self._messages)):
                    return
                if index == len(self._messages):
                    self._changed.wait()
                    continue
                message, number = self._messages[index], self._dropped + index + 1
            yield message


def record(stub: EcgServiceStub, config: pb.StreamConfig, backlog: Backlog) -> Iterator[pb.StreamResponse]:
    """Yields each window and alarm once, over as many streams as it takes."""
    token = os.environ.get("HEARTWIRE_TOKEN")
    metadata = (("authorization", f"Bearer {token}"),) if token else ()
    acknowledged = 0
    seen: set[tuple[int, ...]] = set()
    pause = FIRST_PAUSE_SECONDS
    while True:
        # The server drops the samples that it already has, so there is no need to wait for Started.
        opening = pb.StreamRequest(config=config, replay_from_sample=acknowledged)
        try:
            for response in stub.Stream(itertools.chain([opening], backlog.resend()), metadata=metadata):
                if response.HasField("ack"):
                    acknowledged, pause = response.ack.next_sample, FIRST_PAUSE_SECONDS
                    backlog.acknowledge(acknowledged)
                elif (key := identify(response)) and key not in seen:
                    seen.add(key)
                    yield response
            return
        except grpc.RpcError as error:
            if not isinstance(error, grpc.Call) or error.code() not in TEMPORARY:
                raise
            print(f"reconnecting: {error.details()}", file=sys.stderr)
        time.sleep(pause * random.uniform(0.5, 1.5))
        pause = min(2 * pause, LONGEST_PAUSE_SECONDS)


def identify(response: pb.StreamResponse) -> tuple[int, ...]:
    if response.HasField("window"):
        return response.window.start_sample, response.window.partial
    if response.HasField("alarm"):
        return response.alarm.detected_sample, response.alarm.kind, response.alarm.state
    return ()


def describe(response: pb.StreamResponse, rate_hz: float) -> str:
    if response.HasField("alarm"):
        alarm = response.alarm
        kind, state = pb.AlarmKind.Name(alarm.kind), pb.AlarmState.Name(alarm.state)
        return f"{alarm.detected_sample / rate_hz:4.0f} s  {kind} {state}"
    window = response.window
    return f"{window.start_sample / rate_hz:4.0f} s  {pb.Rhythm.Name(window.rhythm)} at {window.heart_rate_bpm:.0f} bpm"


def connect(server: str, ca: Path | None) -> grpc.Channel:
    options = KEEPALIVE + RECONNECT
    if ca is None and server.rpartition(":")[0] in ("127.0.0.1", "localhost", "[::1]"):
        return grpc.insecure_channel(server, options)
    return grpc.secure_channel(server, grpc.ssl_channel_credentials(ca.read_bytes() if ca else None), options)


def parse_counts(lines: Iterable[str]) -> Iterator[int]:
    return (int(word) for line in lines for word in line.split())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--server", default="127.0.0.1:50051")
    parser.add_argument("--ca", type=Path, help="use TLS, and trust this authority")
    parser.add_argument("--device", required=True)
    parser.add_argument("--rate", type=float, required=True, help="samples a second")
    parser.add_argument("--gain", type=float, default=0, help="microvolts in one count, if known")
    parser.add_argument("--simulated", action="store_true", help="the signal is not from a person")
    args = parser.parse_args()
    if not 100 <= args.rate <= 2000:
        parser.error("--rate must be from 100 to 2000")

    # With an id of its own making, the recording can be resumed even if the first Started never arrives.
    config = pb.StreamConfig(
        device_id=args.device,
        recording_id=uuid.uuid4().hex,
        sample_rate_hertz=args.rate,
        microvolts_per_count=args.gain,
        simulated=args.simulated,
    )
    backlog = Backlog()
    # sys.stdin's lock would be held at exit by a thread that still waits for input.
    counts = parse_counts(open(sys.stdin.fileno(), closefd=False))
    threading.Thread(target=backlog.fill, args=(counts, round(args.rate * MESSAGE_SECONDS)), daemon=True).start()
    with connect(args.server, args.ca) as channel:
        try:
            for response in record(EcgServiceStub(channel), config, backlog):
                print(describe(response, args.rate), flush=True)
        except grpc.RpcError as error:
            sys.exit(f"refused: {error.details() if isinstance(error, grpc.Call) else error}")
    if backlog.failure:
        sys.exit(f"standard input: {backlog.failure}")


if __name__ == "__main__":
    main()

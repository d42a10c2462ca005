"""The station's pure core: packets in, messages out, on data time alone."""

import logging
from collections import Counter
from collections.abc import Iterable

from fumarole_edge.detection.bands import usable_bands
from fumarole_edge.detection.health import Minute
from fumarole_edge.intake.aligner import Aligner, Chunk
from fumarole_edge.intake.cleaner import Cleaner, lookahead
from fumarole_edge.pipeline import Detector, load_part, override
from fumarole_edge.segment import BLOCK_S, Segment
from fumarole_edge.sensor import Sensor, choose_sensor, same_rate
from fumarole_edge.settings import DetectionSettings
from fumarole_edge.stage import Stage
from fumarole_shared.arrays import Floats, Mask
from fumarole_shared.bundle import Bundle
from fumarole_shared.messages import Message
from fumarole_shared.packets import Packet

log = logging.getLogger(__name__)


class Station:
    def __init__(
        self, code: str, settings: DetectionSettings | None = None, bundle: Bundle | None = None
    ) -> None:
        self.code = code
        self.sensor: Sensor | None = None
        self._settings = settings or DetectionSettings()
        self._detector = Detector(self._settings)
        self._extra: list[Stage] = []
        self._stages: list[Stage] = []
        self._faults: Counter[str] = Counter()
        self._aligner: Aligner | None = None
        self._segment: Segment | None = None
        self._minute: Minute | None = None
        self._minute_from = 0  # the segment's first sample that is in no minute yet
        self._in_segment = False
        self.use(bundle)

    def attach(self, sensor: Sensor) -> list[Message]:
        """Listen to these channels from now on; packets of any other are ignored."""
        if sensor == self.sensor:
            return []
        messages = self._drain()
        self.sensor = sensor
        self._aligner = Aligner(
            sensor, round(BLOCK_S * sensor.rate_hz), lookahead(sensor.rate_hz), self._faults
        )
        return messages

    def feed(self, packet: Packet) -> list[Message]:
        if not self.sensor or packet.channel not in self.sensor.channels or not len(packet.samples):
            return []
        messages: list[Message] = []
        if not same_rate(self.sensor.rate_hz, packet.rate_hz):
            if packet.channel != self.sensor.channels[0]:
                return []
            rate_hz = choose_sensor({packet.channel: packet.rate_hz}).rate_hz
            messages = self.attach(Sensor(self.sensor.channels, rate_hz))
        assert self._aligner
        chunks = self._aligner.push(packet)
        return messages + self._process(chunks) if chunks else messages

    def flush(self) -> list[Message]:
        """The feed has ended, or stalled: send what is open. Feeding may go on afterwards."""
        return self._drain() + self._close_minute()

    def reset(self) -> None:
        """Forget the segment under way without asking any stage, after one of them has failed."""
        sensor, self._in_segment = self.sensor, False
        self.sensor = self._aligner = self._minute = None
        if sensor:
            self.attach(sensor)

    def use(self, bundle: Bundle | None) -> list[Message]:
        """Switch bundles between two blocks. If the new one cannot be loaded, the old one stays."""
        bundle = bundle or Bundle()
        settings = override(self._settings, bundle)
        if self.sensor:
            usable_bands(settings.bands, self.sensor.rate_hz)
        detector = self._detector if settings == self._detector.settings else Detector(settings)
        confirm = load_part(bundle, "p_detector", self.code)
        loaded = [
            stage for name in ("templates", "classifier") if (stage := load_part(bundle, name, self.code))
        ]
        stages = [*detector.first, *loaded, *detector.last, *self._extra]
        messages = self._replace_stages(stages)
        self._detector, detector.picker.confirm = detector, confirm
        return messages

    def add(self, stage: Stage) -> None:
        self._extra.append(stage)
        self._replace_stages([*self._stages, stage])

    def adapt(self, load: float) -> None:
        for stage in self._stages:
            stage.adapt(load)

    def _replace_stages(self, stages: list[Stage]) -> list[Message]:
        messages: list[Message] = []
        if self._segment and (self._in_segment or self._minute):  # an open minute will ask for their reports
            for stage in stages:
                if stage not in self._stages:
                    stage.begin(self._segment)
        if self._segment and self._in_segment:
            self._count_minute(self._segment)
            for stage in self._stages:
                try:
                    messages += [] if stage in stages else stage.finish(self._segment)
                except Exception:  # or a broken stage could never be removed
                    log.exception("%s failed as it was replaced", type(stage).__name__)
        self._stages = stages
        return messages

    def _drain(self) -> list[Message]:
        return self._process(self._aligner.drain()) if self._aligner else []

    def _process(self, chunks: Iterable[Chunk]) -> list[Message]:
        messages: list[Message] = []
        for chunk in chunks:
            if not self._in_segment:
                messages += self._begin_segment(chunk.start_s)
            assert self._segment
            if chunk.samples.size:
                self._segment.clock_ok = chunk.clock_ok
            for block in self._cleaner.clean(chunk):
                messages += self._advance(self._segment, *block)
            if chunk.last:
                messages += self._end_segment(self._segment)
        return messages

    def _begin_segment(self, start_s: float) -> list[Message]:
        assert self.sensor
        same_minute = self._minute and self._minute.start_s <= start_s < self._minute.end_s
        messages = [] if same_minute else self._close_minute()
        segment = self._segment = Segment(self.sensor.channels, self.sensor.rate_hz, start_s)
        self._cleaner = Cleaner(len(segment.channels), segment.rate_hz, segment.block, self._faults)
        self._in_segment, self._minute_from = True, 0
        for stage in self._stages:
            stage.begin(segment)
        return messages

    def _advance(self, segment: Segment, start_s: float, samples: Floats, valid: Mask) -> list[Message]:
        messages: list[Message] = []
        if self._minute and start_s + 1e-4 >= self._minute.end_s:
            self._count_minute(segment)
            messages += self._close_minute()
        self._minute = self._minute or Minute(start_s)
        segment.append(start_s, samples, valid)
        for stage in self._stages:
            messages += stage.advance(segment)
        return messages

    def _end_segment(self, segment: Segment) -> list[Message]:
        self._count_minute(segment)
        self._in_segment = False
        return [message for stage in self._stages for message in stage.finish(segment)]

    def _count_minute(self, segment: Segment) -> None:
        if self._minute:
            self._minute.add(segment, self._detector.bands, self._minute_from, segment.count)
            self._minute_from = segment.count

    def _close_minute(self) -> list[Message]:
        if not self._minute or not self._segment:
            return []
        health = self._minute.health(self._faults)
        for stage in self._stages:
            stage.report(self._segment, health)
        self._minute = None
        self._faults.clear()
        return [health]

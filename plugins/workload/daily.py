"""The daily cycle of a VoD service, drawn as a cosine."""

from collections.abc import Iterator

import numpy as np

from emu import Arrival, Policy, hookimpl

from .reshaped import Moment, Period, Reshaped, Share

SLOTS = 1440  # the rate is constant within each of so many parts of a day


class Daily(Reshaped):
    """The arrival rate swings around `arrivals_per_s` once a day."""

    name = "daily"
    day_s: Period = 86_400
    peak_at_s: Moment = 75_600  # 21:00, if the run starts at midnight
    swing: Share = 0.8  # the rate goes from 1 − swing to 1 + swing times its mean

    def reshape(self, arrivals: Iterator[Arrival], rng: np.random.Generator) -> Iterator[Arrival]:
        # Change the time scale of the steady stream: compress it at the peak, and stretch it off-peak.
        real_s = np.linspace(0, self.day_s, SLOTS + 1)
        wave = np.sin(2 * np.pi * (real_s - self.peak_at_s) / self.day_s)
        steady_s = real_s + self.swing * self.day_s / (2 * np.pi) * (wave - wave[0])
        for arrival in arrivals:
            days, rest_s = divmod(arrival.time_s, self.day_s)
            yield arrival.replace(time_s=days * self.day_s + float(np.interp(rest_s, steady_s, real_s)))


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Daily]

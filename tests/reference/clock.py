"""Time in the literal model: whole µs, and a fixed order of turns inside each instant."""

import simpy

TURNS = 10**6  # SimPy's time is µs × TURNS + turn
FAULTS, STEPS, TRANSFERS, REQUESTS = 0, 1, 2, 1000  # a transfer adds its cache's place by name, a request its number


def micro(value):
    return round(value * 10**6)


class Clock(simpy.Environment):
    @property
    def now_us(self):
        return self.now // TURNS

    @property
    def turn(self):
        return self.now % TURNS

    def until(self, time_us, turn):
        """What a process yields to wait for that turn of that instant."""
        return self.timeout(time_us * TURNS + turn - self.now)

"""What a network is: classes, stations, rate laws, routes, and its demands by chain."""

from exactqn.model import errors as errors

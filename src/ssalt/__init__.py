"""Robust inference for step-stress accelerated life tests."""

from ssalt import datasets
from ssalt._data import Design, LifeTest
from ssalt._errors import InputError, MissingDependencyError, NotEstimableError, SsaltError, SsaltWarning

"""The names that `round_robin` had in earlier releases. No firmware imports this module."""

from sparecard_core.dam.round_robin import NONE as NONE
from sparecard_core.dam.round_robin import RoundRobin
from sparecard_core.dam.round_robin import following as following

Rota = RoundRobin

"""The map of which driver has which PIO state machine."""

import ast

import pytest

from host_tests.firmware.test_layers import SYSTEM_OF
from sparecard.files import paths
from sparecard_pico import state_machines
from sparecard_pico.dam import dam_machines
from sparecard_pico.tester import tester_machines

PARTS = (state_machines, dam_machines, tester_machines)
IN_USE = {user: machines for part in PARTS for user, machines in part.IN_USE.items()}
DRIVERS = paths.FIRMWARE / "sparecard_pico"
# Where each of these takes the number of its machine, among its arguments.
MACHINE_AT = {
    "StateMachine": 0,
    "Transmitter": 1,
    "Receiver": 1,
    "GatedSource": 1,
    "MuxMaster": 1,
    "EdgeRecorder": 1,
}


def nodes_of(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


@pytest.mark.parametrize("user", IN_USE)
def test_no_role_uses_a_state_machine_twice(user):
    machines = IN_USE[user]
    assert len(set(machines)) == len(machines)
    assert set(machines) <= set(range(8))


def test_the_map_has_every_part_every_role_and_every_machine_that_it_names():
    files = sorted(DRIVERS.rglob("*_machines.py"))
    assert {path.stem for path in files} == {part.__name__.split(".")[-1] for part in PARTS}
    dam_roles = {role for role, system in SYSTEM_OF.items() if system == "dam"}
    assert {user.split(",")[0] for user in dam_machines.IN_USE} == dam_roles

    tuples = [node for path in files for node in nodes_of(path) if isinstance(node, ast.Tuple)]
    listed = {name.id for machines in tuples for name in machines.elts}
    assert listed == {name for part in PARTS for name in vars(part) if name.isupper()} - {"IN_USE"}


def machines_given_in(path):
    """Yield each expression that a module gives as the number of a machine."""
    for node in nodes_of(path):
        if isinstance(node, ast.Call):
            at = MACHINE_AT.get(ast.unparse(node.func).split(".")[-1])
            if at is not None:
                yield from node.args[at : at + 1]
                yield from (given.value for given in node.keywords if "machine" in given.arg)
        elif isinstance(node, ast.Assign) and "MACHINE" in ast.unparse(node.targets[0]):
            yield node.value


def test_no_driver_of_a_role_numbers_a_machine_for_itself():
    drivers = [path for path in DRIVERS.rglob("*.py") if path.parent.name != "selftest"]
    given = [(path.name, number) for path in drivers for number in machines_given_in(path)]
    assert len(given) > 20
    assert [name for name, number in given if isinstance(number, ast.Constant)] == []

"""A main.py with which a card proves that it does not allocate in service."""

# A main.py under which a card crashes if it allocates in service.
LOCK_THE_HEAP = b"""
import archive, micropython
archive.mount("firmware.zip")
from sparecard_pico import service, start
sleep, let_go = service._sleep, start.let_go
def first_sleep():
    service._sleep = sleep
    micropython.heap_lock()
def unlock():
    if service._sleep is sleep:
        micropython.heap_unlock()
    let_go()
service._sleep, start.let_go = first_sleep, unlock
start.start("card.json")
"""

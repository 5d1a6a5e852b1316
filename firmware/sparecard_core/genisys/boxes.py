"""The names that `buffers` had in earlier releases. No firmware imports this module."""

from sparecard_core.genisys.buffers import Inbox as Inbox
from sparecard_core.genisys.buffers import Outbox as Outbox
from sparecard_core.genisys.buffers import same as same

"""The names that `monitors` had in earlier releases. No firmware imports this module."""

from sparecard_core.dam.monitors import LinkMonitor, SourceMonitor

Watch = SourceMonitor
LinkWatch = LinkMonitor

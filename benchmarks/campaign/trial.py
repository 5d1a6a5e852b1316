"""The place from which the tests of earlier releases import `Failed`, `Trial` and `dam_site`."""

from testbed.campaign.trial import Failed, Trial, dam_site

__all__ = ["Failed", "Trial", "dam_site"]

"""The place from which the tests of earlier releases import these names."""

from testbed.campaign.trial import Failed, Trial, dam_site

__all__ = ["Failed", "Trial", "dam_site"]

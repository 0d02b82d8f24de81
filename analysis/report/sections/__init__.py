"""The sections of the page. Each is left out where the runs give it nothing to show."""

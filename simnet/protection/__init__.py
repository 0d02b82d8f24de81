"""A second path for each receiver node. The classes here extend those of the data and control
planes, which know only that a session may have more than one tree."""

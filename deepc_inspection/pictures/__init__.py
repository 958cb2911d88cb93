"""The picture files: their tags, their match to a run, and their poses for photogrammetry."""

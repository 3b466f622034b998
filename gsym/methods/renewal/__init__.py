"""Solutions by the renewal equation of the ladder heights, for any laws."""

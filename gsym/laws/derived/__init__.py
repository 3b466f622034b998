"""Laws that are made from other laws."""

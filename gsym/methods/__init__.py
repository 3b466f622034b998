"""Problems as plain data, and a module for each way of solving them."""

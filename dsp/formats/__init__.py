"""One folder for each way of putting bits on light."""

"""Components, their data, and the property packages built on them."""

"""One module for each published figure, with `measure(crate, passes)` and `table(records)`."""

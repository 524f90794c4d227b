"""Published models, converted from the packages that carry them whenever the benchmark runs."""

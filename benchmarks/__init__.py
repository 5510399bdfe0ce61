"""Measurements for docs/performance.md: `make bench` for speed, `make agreement` for the batch's maxima."""

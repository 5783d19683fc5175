"""Show a plant: tables, plots, the diagram and the HTML page.

It may use `network` and the rooms below that. Its modules import pandas and Matplotlib, so they load on first use.
"""

"""What the user holds and reads: results, tables, summaries, plots and the saved file."""

from .pickled import __getattr__ as __getattr__  # release 0.1 kept `Results` here

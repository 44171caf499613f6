"""What the user holds and reads: results, tables, summaries, plots and the saved file."""

from .pickled import earlier_pickle


def __getattr__(name: str) -> None:
    """Release 0.1 kept `Results` here, and its pickles ask for that first."""
    raise earlier_pickle() if name == "Results" else AttributeError(name)

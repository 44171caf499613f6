"""What the user holds and reads: results, tables, summaries, plots and the saved file."""

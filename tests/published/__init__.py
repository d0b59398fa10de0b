"""Other people's figures for the series that ship as examples, so that their tests run on any clone."""

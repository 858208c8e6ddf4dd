"""The off-grid broker (Kim, Lee and Choi): one price a slot, at which supply covers demand."""

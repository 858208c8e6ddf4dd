"""Routes cars among micro-grids (ENTRANT, by Mondal and Misra): each picks a place and an amount."""

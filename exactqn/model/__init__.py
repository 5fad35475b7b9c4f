"""What a network is: exact numbers, classes, stations, chains, errors and limits."""

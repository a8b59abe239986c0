"""What every part needs and no physics: errors, array types, progress, files, ranges, seeds and compiling."""

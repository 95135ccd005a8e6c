"""Print every accuracy table."""

from benchmarks.accuracy import beats, waves

beats.main()
waves.main()

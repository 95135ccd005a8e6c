"""Effects planted in real recordings, under real noise: the tables of docs/methods/."""

"""From a user's files to a configuration whose models are checked, with advice on doubtful keys."""

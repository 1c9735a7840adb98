"""The subcommands of `bkfpaper` that work on the book and its course."""

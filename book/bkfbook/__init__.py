"""What serves only the book and its course. The library is `bkfpaper`, in the same wheel.

site          runs the notebooks and builds the web pages
notebook      the helpers that a notebook imports
course        the students' copies, their checks, the marks and the slides
figures       the illustrations and the interactive figures
replication   the manuscript's numbers and claims, set beside ours
theory        numerical checks of the propositions and the samplers
performance   measurements of time and memory
commands      the subcommands `book`, `copy` and `mark`
legacy        what only notebooks copied from an earlier release still import
"""

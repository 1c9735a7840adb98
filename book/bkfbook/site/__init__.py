"""From notebooks to the site.

`pages` says which notebook makes which page, `source` fills a notebook in, `execute` runs it, and
`build` makes the site. Notebooks are written to be read alone, so `markup` translates their prose
for the site, and the Sphinx `extension` applies that.
"""

"""The pncnb command: execute chapters, build the site, verify the results."""

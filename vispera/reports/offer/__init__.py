"""An offer: the page for the analyst, and the sheet for the customer."""

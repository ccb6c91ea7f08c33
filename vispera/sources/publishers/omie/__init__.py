"""OMIE, the market operator: its price files, its daily report, and finding them on its site."""

"""The close of a month: its page, its workbook and its lines in the terminal."""

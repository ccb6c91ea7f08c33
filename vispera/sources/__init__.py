"""One module for each publisher or file family: request, recognise, parse."""

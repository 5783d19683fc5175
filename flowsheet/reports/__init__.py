"""Tables, pictures and the HTML report, reached through the methods of `Flowsheet`."""

"""The geometric index reduction of D'Alfonso, Jeronimo, Ollivier, Sedoglavic and Solernó."""

"""CasADi's dictionaries, in and out."""

"""The tables and figures of Duffie and Singleton (1999)."""

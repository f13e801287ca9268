"""The tables and figures of Mashal, Naldi and Zeevi (2003)."""

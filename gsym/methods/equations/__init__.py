"""The equations that the Gerber–Shiu function satisfies."""

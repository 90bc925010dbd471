"""How results look: one plot style, and text that stays text in every format."""

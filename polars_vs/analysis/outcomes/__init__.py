"""Outcomes that make the patient the unit of analysis: QALYs and changes."""

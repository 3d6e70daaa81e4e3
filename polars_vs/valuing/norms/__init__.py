"""Population norms and life tables, and what follows from them: QALE, shortfall and ageing."""

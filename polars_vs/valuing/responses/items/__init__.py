"""From the items of the SF-12 and SF-36 to SF-6D states."""

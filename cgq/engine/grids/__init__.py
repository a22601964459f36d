"""Rules in several variables, formed from each axis's own rules before anything is rounded for printing."""

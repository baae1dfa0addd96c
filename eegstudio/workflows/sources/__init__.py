"""Locating what differs between two conditions, and choosing channels by it."""

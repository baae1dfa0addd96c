"""Whose recording is this?"""

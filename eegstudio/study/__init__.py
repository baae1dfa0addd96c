"""The document: records, edits, undo and storage."""

"""The frame around the panels: main window, start page, study tree and status bar."""

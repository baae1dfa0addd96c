"""One module per user step: a study in, a typed result out."""

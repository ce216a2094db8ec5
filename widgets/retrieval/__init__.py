"""The page that retrieves phase from several planes and predicts the field."""

"""Steps of measuring that several groups share."""

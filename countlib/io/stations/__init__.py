"""Weather stations' daily records, in their publishers' formats."""

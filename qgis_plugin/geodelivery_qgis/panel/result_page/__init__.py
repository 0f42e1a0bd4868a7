"""The panel's second page: a result's figures, table and timeline."""

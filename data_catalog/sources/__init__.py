"""The statistical services, and how a catalog's series get from them into the vintage store."""

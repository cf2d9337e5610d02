//! A web page on which to read the schema and make calls.

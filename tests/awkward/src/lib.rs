//! Legal schemas of the kinds that break generators.

procframe::include_protos!();

//! Local Rendezvous Hashing.

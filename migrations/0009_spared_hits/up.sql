-- The latest hit that was given back. It no longer counts, but the next must still keep its distance.
ALTER TABLE rekey.limits ADD spared timestamptz;

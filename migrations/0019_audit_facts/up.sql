-- Who acted, unless it was a visitor, whose address and browser have columns of their own.
ALTER TABLE rekey.audit ADD actor jsonb;
-- What there is to know beside the action. In rows of earlier releases it is NULL, and `detail` says it in words.
ALTER TABLE rekey.audit ADD cause jsonb;

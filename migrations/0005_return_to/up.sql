-- Where the done page leads. It stays here, so that no mail carries what a stranger has typed.
ALTER TABLE rekey.tokens ADD COLUMN return_to text;

-- That of the link's mail, where someone has chosen it. The link's pages follow it.
ALTER TABLE rekey.tokens ADD language text;

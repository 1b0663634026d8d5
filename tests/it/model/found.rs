//! Shrunk sequences on which Rekey once differed from the model.

"""The SMS conversation, in three stages that run one way: `understand`, `act` and `word`."""

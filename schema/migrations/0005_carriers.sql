-- When a part that was already joined came again. It may be a redelivery, or belong to a new message under the same
-- reference: only the parts that follow can tell.
ALTER TABLE fragments ADD COLUMN repeated_at timestamptz;
